// How numbers and outcomes are written.

/** Each outcome has a shape as well as a colour. */
export const MARKS = { clean: "●", corrected: "◆", detected: "▲", undetected: "■", lost: "✕" };

const NONE = "–";
const SECONDS = { s: 1, ms: 1e-3, us: 1e-6, ns: 1e-9 };

export const count = (number) => number.toLocaleString("en");
export const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const rounded = (number) => number.toLocaleString("en", { maximumSignificantDigits: 3 });

/** A user's text, with escapes for what would be invisible or would reorder the line. */
export const visible = (text) =>
  text.replace(/[\p{C}\p{Zl}\p{Zp}]/gu, (char) => `\\u{${char.codePointAt(0).toString(16)}}`);

export const settingsText = (set) =>
  Object.entries(set)
    .map(([key, value]) => `${key} = ${typeof value === "string" ? value : JSON.stringify(value)}`)
    .join(", ");

export function share(fraction) {
  if (!Number.isFinite(fraction)) return NONE;
  if (fraction === 0) return "0";
  return fraction < 1e-4 ? fraction.toExponential(1) : `${(100 * fraction).toPrecision(3)}%`;
}

export function duration(seconds) {
  if (!Number.isFinite(seconds)) return NONE;
  const unit = Object.keys(SECONDS).find((each) => seconds >= SECONDS[each]) ?? "s";
  return `${rounded(seconds / SECONDS[unit])} ${unit.replace("u", "µ")}`;
}

/** A setting as the link gives it, a number or a time such as "20 ms", as a number. */
export function magnitude(setting) {
  const [number, unit] = String(setting).split(" ");
  return Number(number) * (SECONDS[unit] ?? 1) || 0;
}
