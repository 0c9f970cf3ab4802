// Chooses the frame to show, by its outcome, and holds it while paused.

import { drawBits } from "./bits.js";
import { byId, html, setText } from "./elements.js";
import { MARKS } from "./notation.js";
import { story } from "./story.js";

const OUTCOMES = Object.keys(MARKS).filter((outcome) => outcome !== "lost");

let held = null;
let latest = null;
let chosen = null;
let drawn = null;

const choices = OUTCOMES.map((value) => html("input", { type: "radio", name: "outcome", value }));
for (const choice of choices) {
  const mark = html("i", { "aria-hidden": true }, MARKS[choice.value]);
  byId("choices").append(html("label", { class: choice.value }, choice, mark, choice.value));
  choice.addEventListener("click", () => (chosen = choice.value));
}
byId("frame-card").addEventListener("change", () => latest && showFrame(latest));

export function showFrame(state) {
  latest = state;
  if (!byId("pause-frame").checked || !held?.recent || held.choice !== state.choice) held = state;
  setText(byId("frame-device"), held.whose);
  const find = (outcome) => held.recent?.specimens.find((each) => each.outcome === outcome);
  // Until the reader chooses, the worst that has happened.
  const outcome = chosen ?? OUTCOMES.findLast(find) ?? OUTCOMES[0];
  choices[OUTCOMES.indexOf(outcome)].checked = true;

  const frame = find(outcome);
  const none = held.whose ? `No ${outcome} frame of it is at hand.` : `No frame has been ${outcome} yet.`;
  setText(byId("story"), frame ? story(frame, held.summary ?? {}) : none);
  const drawing = JSON.stringify([frame, byId("bits").offsetWidth]);
  if (drawing !== drawn) drawBits(frame);
  drawn = drawing;
}
