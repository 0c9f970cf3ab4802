// One outcome's share over time, from zero up to its own scale, with theory dashed and changes marked.

import { html, svg } from "./elements.js";
import { share } from "./notation.js";

// Else a theory of 1e-16 would fill the chart, and look far from a count of none.
const SMALLEST_TOP = 1e-4;

export function chart(steps, outcome, changed) {
  if (!steps.length) return [];
  const [from, to] = [steps[0].until_s - steps[0].wall_s, steps.at(-1).until_s];
  const measured = steps.map((step) => step[outcome] / step.sent);
  const theory = steps.map((step) => step.theory?.[outcome]);
  const top = Math.max(SMALLEST_TOP, ...[...measured, ...theory].filter(Number.isFinite));

  const x = (seconds) => (100 * (seconds - from)) / (to - from || 1);
  const y = (value) => 100 - (100 * value) / top;
  // Each value holds for its whole step. An idle step has none, and leaves a gap.
  const stairs = (values, draw) =>
    steps
      .map(({ until_s, wall_s }, at) =>
        Number.isFinite(values[at])
          ? draw(x(until_s - wall_s), x(until_s), y(values[at]), Number.isFinite(values[at - 1]))
          : "",
      )
      .join("");
  const line = (left, right, level, joins) => `${joins ? "L" : "M"}${left} ${level}H${right}`;
  const area = (left, right, level) => `M${left} 100V${level}H${right}V100Z`;

  // Short ticks at the edges, since many full lines would hide the data.
  const ticks = (has, path) =>
    changed
      .filter((point) => has(point) && point.wall_s >= from)
      .map((point) => `M${x(Math.min(point.wall_s, to))} ${path}`)
      .join("");
  const asked = ticks((point) => point.changes > point.scheduled, "-15V25");
  const scheduled = ticks((point) => point.scheduled, "115V85");

  const label = `${outcome} over time, from 0 to ${share(top)}`;
  return [
    svg(
      "svg",
      { viewBox: "0 0 100 100", preserveAspectRatio: "none", role: "img", "aria-label": label },
      svg("path", { class: "area", d: stairs(measured, area) }),
      svg("path", { class: "measured", d: stairs(measured, line) }),
      svg("path", { class: "predicted", d: stairs(theory, line) }),
      svg("path", { class: "changed", d: asked }),
      svg("path", { class: "changed scheduled", d: scheduled }),
    ),
    html("small", { "aria-hidden": true }, html("span", {}, share(top)), "0"),
  ];
}
