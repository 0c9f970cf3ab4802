// The link's name and settings, and whether the page is still in touch with it.

import { directions } from "./direction.js";
import { byId, setText } from "./elements.js";
import { lately } from "./history.js";
import { counted } from "./notation.js";

const CONDITIONS = {
  "no server": ["bad", "✕ Lost the server. Trying again…"],
  "no broker": ["bad", "✕ Lost the broker. Trying again…"],
  broken: ["bad", "✕ Lost the link. Waiting for it to return…"],
  unheard: ["waiting", "○ Waiting for the link…"],
  gathering: ["waiting", "○ Waiting for its stages…"],
  running: ["good", "● Running"],
  stopped: ["waiting", "■ Stopped"],
  "held up": ["warning", "▲ Running, but messages are held up"],
  missing: ["warning", "▲ Running, but messages overflow or are refused"],
  finished: ["waiting", "✓ Finished"],
};

export function showHeader(state, { summary }) {
  const { name, condition } = state;
  document.title = `${name} – noisylink`;
  setText(byId("name"), name);
  setText(byId("settings"), summary ? settings(summary) : "");
  const trouble = directions(state).map(troubleOf).find(Boolean);
  showCondition((condition === "running" && trouble) || condition);
}

const troubleOf = ({ summary, history }) =>
  summary?.holdup ? "held up" : lately(history)?.missed > 0 && "missing";

export const showLostServer = () => showCondition("no server");

function showCondition(condition) {
  const [tone, words] = CONDITIONS[condition];
  document.body.dataset.tone = tone;
  setText(byId("condition"), words);
}

function settings({ mode, protocol, packet_fec: fec, rate, devices_may_differ, current }) {
  const { channel, link } = current;
  const base = `${devices_may_differ ? "base link: " : ""}${channel.type} channel`;
  const parts = [
    mode,
    fec && `blocks of ${fec.k} data + ${counted(fec.n - fec.k, "repair frame")}`,
    ...(mode === "fec" ? [] : [protocol, link.duplex === "half" && "half duplex"]),
    base,
    link.bit_rate,
    rate && `random frames at ${rate}`,
  ];
  return parts.filter(Boolean).join(" · ");
}
