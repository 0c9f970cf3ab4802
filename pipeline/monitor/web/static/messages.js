// What became of a live link's messages, which is what its owner looks at first.

import { directions } from "./direction.js";
import { byId, figure, html, setText } from "./elements.js";
import { count, duration } from "./notation.js";

export const MESSAGE_COUNTS = ["overflow", "refused"];

export function showMessages(state) {
  byId("messages-card").hidden = !state.summary?.is_live;
  if (!state.summary?.is_live) return;
  const ways = directions(state);
  byId("messages").replaceChildren(...ways.flatMap(row));
  setText(byId("holdup"), ways.map(({ summary }) => summary.holdup ?? "").join(" ").trim());
}

function row({ title, summary }) {
  const { messages, message_latency_s: link, message_wall_latency_s: wall } = summary;
  const loss = (name, number, note) => figure(name, count(number), note, number ? "error" : "");
  const recovered = summary.packet_fec ? `, ${count(messages.recovered)} recovered` : "";
  const figures = html(
    "dl",
    { class: "figures" },
    figure("Delivered", count(messages.delivered), `${count(messages.wrong)} wrong${recovered}`),
    loss("Dropped", messages.dropped, "by the link"),
    loss("Overflow", messages.overflow, "turned away at the source"),
    loss("Refused", messages.refused, "of the delivered, by the sink's end"),
    figure("Waiting", count(messages.waiting), "on the way"),
    figure("Median latency", duration(link.p50), `in link time; max ${duration(link.max)}`),
    figure("By the wall clock", duration(wall.p50), `median; max ${duration(wall.max)}`),
  );
  return title ? [html("h3", {}, title), figures] : [figures];
}
