// The five stages: each one's state, and what it does in a second.

import { byId, html } from "./elements.js";
import { lately } from "./history.js";
import { rounded } from "./notation.js";

const WORK = {
  source: ["new frames", (step) => step.sent - step.repeats - step.repair],
  encoder: ["transmissions", (step) => step.sent],
  channel: ["bits flipped", (step) => step.flipped],
  decoder: ["rejected", (step) => step.detected],
  sink: ["delivered", (step) => step.delivered],
};
const MARKS = { running: "●", finished: "✓", stopped: "✕", failed: "✕", lost: "✕" };

export function showStages({ stages, errors, history }) {
  const step = lately(history);
  const items = Object.entries(WORK).map(([role, [unit, work]]) => {
    const state = stages[role] ?? "unheard";
    const hasRate = step?.wall_s > 0 && ["running", "finished"].includes(state);
    const rate = html("b", {}, hasRate ? rounded(work(step) / step.wall_s) : "–");
    return html(
      "li",
      {},
      html("h2", {}, role),
      html("span", { class: "state", "data-state": state }, `${MARKS[state] ?? "○"} ${state}`),
      html("span", { class: "rate" }, rate, ` ${unit}/s`),
      errors[role] ? html("p", { class: "error" }, errors[role]) : "",
    );
  });
  byId("stages").replaceChildren(...items);
}
