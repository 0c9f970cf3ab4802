// A slider and a field for each setting. They show what is in force, and the link's answer.

import { byId, html, setText } from "./elements.js";
import { counted, duration, magnitude, settingsText, visible } from "./notation.js";

const CHANCES = [
  0, 1e-5, 1e-4, 2e-4, 5e-4, 0.001, 0.002, 0.005, 0.01, 0.02, 0.03, 0.05, 0.1, 0.2, 0.5,
];
const DELAYS = [0, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000].map((ms) => `${ms} ms`);
const SETTLE_MS = 2000; // The link's totals tell of a change a little after its answer.
const PATIENCE_MS = 8000;

const wanted = new Map(); // By the glob of the devices, or null for all.
let isAsking = false;
let answeredAt = -Infinity;
let latest = null;

const controls = [
  control("channel.p", "Bit error probability p", CHANCES),
  control(
    "link.loss",
    "Frame loss",
    CHANCES.filter((each) => !each || each >= 0.001),
  ),
  control("link.delay", "One-way delay", DELAYS),
];
byId("controls").append(...controls.map(({ row }) => row));

export function showControls(state) {
  const { summary, target, prefix } = state;
  if (prefix !== latest?.prefix || target.glob !== latest.target.glob) answeredAt = -Infinity;
  latest = state;
  byId("controls").disabled = !summary || state.condition === "finished" || target.isUnknown;
  setText(byId("target"), target.words);
  const isBase = summary?.devices_may_differ && !target.settings;
  setText(byId("target-note"), isBase ? "Shown: the base link. Devices may have other values." : "");
  if (!summary || isAsking || performance.now() - answeredAt < SETTLE_MS) return;
  for (const { show } of controls) show(target.settings ?? summary.current);
}

function control(key, label, stops) {
  const slider = html("input", { type: "range", id: key, max: stops.length - 1, value: 0 });
  const field = html("input", { type: "text", "aria-label": `${label}, exact`, spellcheck: false });
  const row = html("div", { class: "control" }, html("label", { for: key }, label), slider, field);
  let isEditing = false;

  const display = (value) => {
    field.value = value;
    slider.setAttribute("aria-valuetext", value);
  };
  slider.addEventListener("input", () => {
    isEditing = true;
    display(stops[slider.value]);
  });
  field.addEventListener("input", () => (isEditing = true));
  row.addEventListener("focusout", () => (isEditing = false));
  row.addEventListener("change", () => {
    isEditing = false;
    if (!latest.target.isUnknown) ask(latest.target.glob, latest.prefix + key, field.value);
  });

  function show(current) {
    const [section, name] = key.split(".");
    const value = current[section][name];
    row.hidden = value === undefined || value === null;
    if (row.hidden || isEditing || field.value === String(value)) return;
    const distances = stops.map((stop) => Math.abs(magnitude(stop) - magnitude(value)));
    slider.value = distances.indexOf(Math.min(...distances));
    display(value);
  }
  return { row, show };
}

/** One request at a time, so that the last value chosen is the one that stays. */
async function ask(device, key, value) {
  wanted.set(device, { ...wanted.get(device), [key]: value });
  if (isAsking) return;
  isAsking = true;
  for (const [glob, change] of wanted) {
    wanted.delete(glob);
    showAnswer(await send(glob === null ? change : { ...change, device: glob }));
  }
  isAsking = false;
  answeredAt = performance.now();
  setTimeout(() => showControls(latest), SETTLE_MS + 50);
}

async function send(change) {
  try {
    const response = await fetch("control", {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(change),
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
    return await response.json();
  } catch {
    return { ok: false, error: "The server did not answer." };
  }
}

function showAnswer({ ok, set, link_time_s, device, devices, error }) {
  const whom = device ? ` for ${visible(device)} (${counted(devices, "device")} so far)` : "";
  const accepted = `✓ ${settingsText(set ?? {})} from link time ${duration(link_time_s)}${whom}`;
  byId("answer").className = ok ? "accepted" : "error";
  setText(byId("answer"), ok ? accepted : `✕ ${error}`);
}
