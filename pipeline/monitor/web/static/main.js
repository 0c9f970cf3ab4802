// Asks the server for the link's state, again and again, and hands it to each part of the page.

import { showChanges } from "./changes.js";
import { showControls } from "./controls.js";
import { showDevices } from "./devices.js";
import { facing } from "./direction.js";
import { byId } from "./elements.js";
import { showFrame } from "./frame.js";
import { showHeader, showLostServer } from "./header.js";
import { showLadder } from "./ladder.js";
import { showMessages } from "./messages.js";
import { showOutcomes } from "./outcomes.js";
import { followSelection, selected } from "./selection.js";
import { showStages } from "./stages.js";

const ASK_EVERY_MS = 400;
const PATIENCE_MS = 4000;
const PARTS = [showDevices, showStages, showOutcomes, showChanges, showControls, showFrame, showLadder];

let shown = null;

async function ask() {
  try {
    const response = await fetch("state", { signal: AbortSignal.timeout(PATIENCE_MS) });
    return response.ok ? await response.text() : null;
  } catch {
    return null;
  }
}

function draw() {
  if (shown === null) return showLostServer();
  const state = JSON.parse(shown);
  const way = selected(facing(state));
  showHeader(state, way);
  showMessages(state);
  for (const show of PARTS) show(way);
}

async function refresh() {
  const text = await ask();
  setTimeout(refresh, ASK_EVERY_MS);
  if (text !== null && text === shown) return;
  shown = text;
  draw();
}

addEventListener("resize", () => shown && draw());
byId("direction").addEventListener("change", () => shown && draw());
followSelection(() => shown && draw());
refresh();
