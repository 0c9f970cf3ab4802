// The link's changes, newest first, with the devices that each was for.

import { byId, html, setText } from "./elements.js";
import { counted, settingsText, visible } from "./notation.js";

let drawn = null;

export function showChanges({ summary }) {
  const changes = summary?.changes ?? [];
  const drawing = JSON.stringify(changes);
  if (drawing === drawn) return;
  drawn = drawing;
  byId("changes-part").hidden = !changes.length;
  setText(byId("changes-title"), `The last ${counted(changes.length, "change")}, by link time`);
  byId("changes").replaceChildren(...changes.toReversed().map(line));
}

function line({ link_time_s, set, device, scheduled }) {
  const whom = device === undefined ? "" : ` for ${visible(device)}`;
  const words = ` ${settingsText(set)}${whom}${scheduled ? " (scheduled)" : ""}`;
  return html("li", {}, html("b", {}, `${link_time_s.toFixed(3)} s`), words);
}
