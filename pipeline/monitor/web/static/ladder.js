// A ladder diagram: time runs down, frames cross to the right and ACKs and NAKs come back.

import { answeredBursts } from "./bursts.js";
import { byId, setText, svg } from "./elements.js";
import { MARKS, counted, duration, magnitude } from "./notation.js";

const SHOWN = 30;
const FATES = { true: "recovered", false: "dropped" };
const [TOP, LEFT, RIGHT, LINE] = [26, 70, 92, 11];

let held = null;
let latest = null;

byId("pause-ladder").addEventListener("change", () => latest && showLadder(latest));

export function showLadder(state) {
  latest = state;
  if (!byId("pause-ladder").checked || !held?.recent || held.choice !== state.choice) held = state;
  setText(byId("ladder-device"), held.whose);
  const sent = held.recent?.transmissions.slice(-SHOWN) ?? [];
  if (!sent.length || !held.summary) {
    byId("ladder").replaceChildren();
    const none = held.whose ? "Its next frames will show here." : "No frame has crossed yet.";
    return setText(byId("ladder-key"), none);
  }
  const { mode, protocol, packet_fec, current, devices_may_differ } = held.summary;
  const link = held.target.settings?.link ?? (devices_may_differ ? null : current.link);
  const ack_s = mode === "fec" || !link ? null : magnitude(link.delay);
  const hasBursts = ack_s !== null && link.duplex === "half" && protocol !== "stop-and-wait";
  draw(sent, ack_s, hasBursts && answeredBursts(held.recent.transmissions, link, isIdle(held)));
  const span = duration(sent.at(-1).arrival_s - sent[0].start_s);
  let acks = "ACKs (dotted) and NAKs (dashed) are inferred.";
  if (hasBursts) acks = "One ACK (dotted) answers each burst. It is inferred where the sender paused.";
  else if (!link) acks = "ACKs and NAKs are drawn only for a chosen device.";
  const repair = packet_fec ? "+ repair frame (dashed). " : "";
  const key = mode === "fec" ? `${repair}FEC sends no ACKs or NAKs.` : `↻ sent again. ${acks}`;
  setText(
    byId("ladder-key"),
    `${counted(sent.length, "transmission")} in ${span}, downwards. ${key}`,
  );
}

const isIdle = ({ condition, summary, view }) =>
  summary.is_live ? !(view?.chosen?.counts ?? summary).messages.waiting : condition === "finished";

/** `ack_s` is how long an ACK takes, or null if none are drawn. Given `answered`, only those get one. */
function draw(sent, ack_s, answered) {
  const { width, height } = byId("ladder").getBoundingClientRect();
  const [left, right] = [LEFT, width - RIGHT];
  const from = sent[0].start_s;
  // With few frames there is room to see the last ACK home.
  const to = sent.at(-1).arrival_s + (sent.length < SHOWN ? (ack_s ?? 0) : 0);
  const y = (seconds) => TOP + ((height - TOP - 8) * (seconds - from)) / (to - from || 1);
  const line = (kind, x1, y1, x2, y2) => svg("line", { class: kind, x1, y1, x2, y2 });
  const text = (kind, x, y, words) => svg("text", { class: kind, x, y }, words);

  const parts = [
    text("end", left, 8, "sender"),
    text("end", right, 8, "receiver"),
    ...[left, right].map((x) => line("rail", x, TOP - 8, x, height)),
  ];
  const taken = new Map();
  function label(kind, x, level, words) {
    const levels = taken.get(x) ?? [];
    if (levels.some((other) => Math.abs(other - level) < LINE)) return;
    taken.set(x, [...levels, level]);
    parts.push(text(kind, x, level, words));
  }

  // Where labels would collide, the more telling one gets the place.
  const interest = ({ outcome, attempt }) =>
    2 * Object.keys(MARKS).indexOf(outcome) + 3 * (attempt > 1);
  for (const each of sent.toSorted((a, b) => interest(b) - interest(a))) {
    const { frame, attempt, outcome, end_s, arrival_s, repair, recovered } = each;
    const [leaves, arrives] = [y(end_s), y(arrival_s)];
    const again = attempt > 1 ? "again" : "";
    const stroke = repair ? "repair" : again;
    label(`number ${again}`, left - 6, leaves, repair ? "+ repair" : `${again && "↻ "}${frame}`);
    if (outcome === "lost") {
      const [x, level] = [(left + right) / 2, (leaves + arrives) / 2];
      parts.push(
        line(`lost ${stroke}`, left, leaves, x, level),
        text("lost end", x, level, MARKS.lost),
      );
    } else {
      parts.push(line(`${outcome} ${stroke}`, left, leaves, right, arrives));
    }
    const isAnswered = answered ? answered.includes(each) : ack_s !== null && outcome !== "lost";
    const isNak = isAnswered && !answered && outcome === "detected";
    const kind = isNak ? "detected nak" : "ack";
    if (isAnswered) parts.push(line(kind, right, arrives, left, y(arrival_s + ack_s)));
    const verdict = FATES[recovered] ?? (isNak ? "NAK" : outcome);
    label(outcome, right + 6, arrives, `${MARKS[outcome]} ${verdict}`);
  }
  byId("ladder").replaceChildren(...parts);
}
