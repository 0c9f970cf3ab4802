// Turns the link's running totals into what happened between two moments.

import { MARKS } from "./notation.js";

const LATELY_S = 2.5;
const SHORTEST_STEP_S = 0.7; // Totals come faster after a change, and few frames make a noisy share.
const COUNTS = ["sent", "repeats", "repair", "flipped", "delivered", "missed", ...Object.keys(MARKS)];
const TOTALS = ["wall_s", ...COUNTS];

function between(earlier, later) {
  const gains = TOTALS.map((key) => [key, later[key] - (earlier?.[key] ?? 0)]);
  return { ...Object.fromEntries(gains), until_s: later.wall_s, theory: (earlier ?? later).theory };
}

/** The last few seconds, or the whole run if it is shorter. */
export function lately(history) {
  const last = history.at(-1);
  return (
    last &&
    between(
      history.findLast((point) => last.wall_s - point.wall_s >= LATELY_S),
      last,
    )
  );
}

/** Steps of about a second, cut where the theory changes. A run with only one total so far is one step. */
export function steps(history) {
  const kept = [];
  for (const point of history) {
    const last = kept.at(-1);
    const hasChanged = JSON.stringify(point.theory) !== JSON.stringify(last?.theory);
    if (hasChanged || point.wall_s - last.wall_s >= SHORTEST_STEP_S) kept.push(point);
  }
  if (kept.length < 2) return history.slice(-1).map((point) => between(null, point));
  return kept.slice(1).map((point, index) => between(kept[index], point));
}
