// A fleet's filter and chosen device: asks the server about them, and says what they select.

import { byId } from "./elements.js";
import { count, counted, visible } from "./notation.js";

const ASK_EVERY_MS = 1000;
const TYPING_MS = 200;
const PATIENCE_MS = 8000;
const WHOLE_LINK = { glob: null, words: "", isUnknown: false };

let choice = null;
let prefix = null; // Null unless the link is a fleet.
let answer = null;
let timer = null;
let redraw = null;

export function followSelection(onNews) {
  redraw = onNews;
  byId("filter").addEventListener("input", () => reselect(TYPING_MS));
}

export function choose(device) {
  choice = device;
  reselect(0);
}

/** The state with a fleet's `view`, the frames of one device, and the `target` of a change. */
export function selected(state) {
  const facing = state.summary?.device_count === undefined ? null : state.prefix;
  if (facing !== prefix) {
    [prefix, answer] = [facing, null];
    askIn(0);
  }
  if (prefix === null) return { ...state, choice: null, whose: "", target: WHOLE_LINK };
  const view = answer?.url === url() ? answer.view : null;
  const recent = choice === null ? state.recent : view?.recent;
  let whose = choice === null ? "" : `Device ${visible(choice)}`;
  if (!whose && recent?.device !== undefined) {
    whose = `Device ${visible(recent.device)}, as a sample. Choose another in the table.`;
  }
  return { ...state, view, table: answer?.view, choice, recent, whose, target: target(view) };
}

function target(view) {
  const aimed = (glob, whom) => ({ glob, words: `Changes go to ${whom}.`, isUnknown: false });
  if (choice === null && !byId("filter").value) return aimed(null, "all devices");
  if (!view) return { glob: null, words: "Looking for the devices…", isUnknown: true };
  if (choice !== null) {
    const settings = view.chosen?.channel && view.chosen.link ? view.chosen : null;
    return { ...aimed(view.device_glob, `${visible(choice)} alone`), settings };
  }
  const known = view.limit
    ? `at least ${count(view.matching)}`
    : `${counted(view.matching, "device")} so far`;
  return aimed(view.glob, `all that match ${visible(view.glob)}: ${known}`);
}

const url = () =>
  `${prefix}devices?${new URLSearchParams({ filter: byId("filter").value, device: choice ?? "" })}`;

function reselect(delay) {
  askIn(delay);
  redraw();
}

function askIn(delay) {
  clearTimeout(timer);
  timer = setTimeout(ask, delay);
}

async function ask() {
  if (prefix === null) return;
  const asked = url();
  const view = await fetch(asked, { signal: AbortSignal.timeout(PATIENCE_MS) })
    .then((response) => (response.ok ? response.json() : null))
    .catch(() => null);
  if (asked !== url()) return;
  if (view) answer = { url: asked, view };
  reselect(ASK_EVERY_MS);
}
