// Numbers and times as text. A result is never rounded here: pages print its `reported` as it is stored.

export function number(value, figures = 4) {
  if (value == null || Number.isNaN(value)) return "";
  if (!Number.isFinite(value)) return value > 0 ? "∞" : "-∞";
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e10)) return value.toExponential(figures - 1);
  return String(size >= 10 ** figures ? Math.round(value) : Number(value.toPrecision(figures)));
}

/** With as many figures as it takes to tell the value from its limits, so that 120.04 never reads as 120. */
export function againstLimits(value, ...limits) {
  let figures = 4;
  const hides = (limit) => limit != null && limit !== value && number(limit, figures) === number(value, figures);
  while (figures < 15 && limits.some(hides)) figures++;
  return number(value, figures);
}

export const fixed = (value, places) => (value == null ? "" : value.toFixed(places));
export const withUnit = (text, unit) => (text === "" ? "" : `${text} ${unit}`.trim());
export const whole = d3.format(",");
export const count = (n, one, many = `${one}s`) => `${whole(n)} ${n === 1 ? one : many}`;
export const words = (name) => name.replaceAll("_", " ");
export const joined = (...parts) => parts.filter(Boolean).join(" · ");

export function limitsText({ low, high, strict, unit }) {
  const [least, most] = [number(low, 6), number(high, 6)];
  if (least && most) return withUnit(`${least} to ${most}`, unit);
  if (least) return withUnit(`${strict ? ">" : "≥"} ${least}`, unit);
  return most && withUnit(`${strict ? "<" : "≤"} ${most}`, unit);
}

/** A share that is not all never reads as 100 %, and one that is not none never reads as 0 %. */
export function percent(part, all) {
  if (!all) return "–";
  if (part === 0 || part === all) return `${(100 * part) / all} %`;
  const share = (100 * part) / all;
  return share < 0.1 ? "<0.1 %" : share > 99.9 ? ">99.9 %" : `${share.toFixed(1)} %`;
}

// Times arrive as the laboratory's clock showed them, so they are printed without any shift.
const stamp = (ms) => (ms == null || Number.isNaN(ms) ? "" : new Date(ms).toISOString());
export const day = (ms) => stamp(ms).slice(0, 10);
export const minute = (ms) => stamp(ms).slice(0, 16).replace("T", " ");

/** Orders text as people do: S2 before S10. */
export const naturally = new Intl.Collator("en", { numeric: true }).compare;
