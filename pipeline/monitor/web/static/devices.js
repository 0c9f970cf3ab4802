// A fleet's devices, worst first, and the counts of the chosen one.

import { byId, figure, html, setText } from "./elements.js";
import { MARKS, count, counted, duration, share, visible } from "./notation.js";
import { choose } from "./selection.js";

const failed = ({ sent, clean, corrected }) => share((sent - clean - corrected) / sent);
const COLUMNS = {
  Delivered: ({ messages }) => count(messages.delivered),
  Wrong: ({ messages }) => count(messages.wrong),
  Dropped: ({ messages }) => count(messages.dropped),
  Overflow: ({ messages }) => count(messages.overflow),
  Waiting: ({ messages }) => count(messages.waiting),
  Retransmissions: ({ transmissions }) => count(transmissions.repeats),
  "Failed on air": ({ transmissions }) => failed(transmissions),
  "Latency p99": ({ message_latency_s }) => duration(message_latency_s.p99),
};

let rows = new Map(); // Kept from one drawing to the next, so that a click or the focus survives.

const titles = ["Device", ...Object.keys(COLUMNS)].map((it) => html("th", { scope: "col" }, it));
byId("devices").tHead.append(html("tr", {}, ...titles));
byId("unchoose").addEventListener("click", () => choose(null));

export function showDevices({ summary, table, view, choice }) {
  byId("devices-card").hidden = summary?.device_count === undefined;
  setText(byId("devices-shown"), table ? extent(table) : "");
  setText(byId("devices-limit"), table?.limit ?? "");
  showRows(table?.devices ?? [], choice);
  byId("chosen").hidden = choice === null;
  if (choice === null) return;
  const absence = view && !view.chosen ? ": no counts are at hand" : "";
  setText(byId("chosen-title"), `Device ${visible(choice)}${absence}`);
  byId("chosen-figures").replaceChildren(...(view?.chosen ? figures(view.chosen.counts) : []));
}

function extent({ query, devices, matching, device_count }) {
  const found = query.filter ? `${count(matching)} found in ` : "";
  return `${count(devices.length)} of ${found}${counted(device_count, "device")}, worst first`;
}

function showRows(devices, choice) {
  rows = new Map(devices.map(([id]) => [id, rows.get(id) ?? newRow(id)]));
  for (const [id, counts] of devices) {
    const [name, ...cells] = rows.get(id).cells;
    name.firstChild.setAttribute("aria-pressed", id === choice);
    Object.values(COLUMNS).forEach((text, at) => setText(cells[at], text(counts)));
  }
  const [body, order] = [byId("devices").tBodies[0], [...rows.values()]];
  if (order.length === body.rows.length && order.every((row, at) => row === body.rows[at])) return;
  const focused = document.activeElement;
  body.replaceChildren(...order);
  if (body.contains(focused)) focused.focus({ preventScroll: true });
}

function newRow(id) {
  const button = html("button", { type: "button", title: visible(id) }, visible(id));
  const cells = Object.keys(COLUMNS).map(() => html("td", {}));
  const row = html("tr", {}, html("th", { scope: "row" }, button), ...cells);
  row.addEventListener("click", () => choose(id));
  return row;
}

function figures({ messages, frames, transmissions, message_latency_s: latency }) {
  const { sent, repair } = transmissions;
  const fates = ({ wrong, dropped, recovered }) =>
    `${count(wrong)} wrong, ${repair ? `${count(recovered)} recovered, ` : ""}${count(dropped)} dropped`;
  const outcomes = Object.keys(MARKS)
    .filter((outcome) => transmissions[outcome])
    .map((outcome) => `${count(transmissions[outcome])} ${outcome}`);
  return [
    figure("Messages delivered", count(messages.delivered), fates(messages)),
    figure("Waiting", count(messages.waiting), `${count(messages.overflow)} overflowed`),
    figure("Frames delivered", count(frames.delivered), fates(frames)),
    figure("Transmissions", count(sent), outcomes.join(", ")),
    ...(repair ? [figure("Repair frames", count(repair), "of the transmissions")] : []),
    figure("Median latency", duration(latency.p50), `in link time; max ${duration(latency.max)}`),
  ];
}
