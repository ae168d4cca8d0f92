// What charts are drawn with. Every kind of point has a shape, and every line a dash, as well as a colour.

import { el } from "common/dom.js";

export const COLOURS = Object.fromEntries(
  ["ink", "muted", "accent", "good", "warn", "bad", "over"].map((name) => [name, `var(--${name})`]),
);

const TRIANGLE_DOWN = {
  draw(path, size) {
    const half = Math.sqrt(size / Math.sqrt(3));
    path.moveTo(0, 1.155 * half);
    path.lineTo(half, -0.577 * half);
    path.lineTo(-half, -0.577 * half);
    path.closePath();
  },
};

const SHAPES = {
  circle: d3.symbolCircle,
  square: d3.symbolSquare,
  up: d3.symbolTriangle,
  diamond: d3.symbolDiamond,
  star: d3.symbolStar,
  down: TRIANGLE_DOWN,
  wye: d3.symbolWye,
  times: d3.symbolTimes,
};
const LABEL_PLACES = {
  left: { frameAnchor: "left", dx: 4, dy: -7 },
  right: { frameAnchor: "right", dy: -7 },
  outside: { frameAnchor: "right", textAnchor: "start", dx: 5 },
};
const DASHES = [null, "6 3", "2 2", "8 3 2 3", "1 4"];

/** The look of the i-th of several series. */
export const seriesStyle = (i) => ({
  colour: `var(--series-${i % 6})`,
  shape: Object.keys(SHAPES)[i % 7],
  dash: DASHES[i % DASHES.length],
});

/** Marks for points `{x, y, style, href}`, where a style is `{label, colour, shape, hollow}`. */
export function dots(points, radius = 3.4) {
  return d3
    .groups(points, (point) => point.style)
    .map(([style, members]) =>
      Plot.dot(members, {
        x: "x",
        y: "y",
        r: radius,
        href: members[0].href ? "href" : undefined,
        symbol: SHAPES[style.shape],
        stroke: style.colour,
        strokeWidth: style.shape === "times" ? 2 : 1.2,
        fill: style.hollow ? "var(--card)" : style.colour,
      }),
    );
}

/** The styles that the points use, for a legend, in the order of `styles`. */
export function stylesUsed(styles, points) {
  const used = new Set(points.map((point) => point.style));
  return Object.values(styles).filter((style) => used.has(style));
}

/** A labelled line across the chart, at a value of `axis`. */
export function limitLine(value, label, { axis = "y", colour = COLOURS.bad, dash = "5 3", side = "right" } = {}) {
  if (value == null) return [];
  const rule = { stroke: colour, strokeDasharray: dash };
  const text = { text: () => label, fill: colour, stroke: "var(--card)", strokeWidth: 4 };
  if (axis === "x") {
    const place = { x: (x) => x, frameAnchor: "top", textAnchor: "start", dx: 4 };
    return [Plot.ruleX([value], rule), Plot.text([value], { ...text, ...place })];
  }
  return [Plot.ruleY([value], rule), Plot.text([value], { ...text, y: (y) => y, ...LABEL_PLACES[side] })];
}

/** Entries are styles. `line` or `area` on one says that it is not a point. */
export function legend(entries) {
  return el(
    "ul.legend",
    entries.filter(Boolean).map((entry) => el("li", swatch(entry), entry.label)),
  );
}

function swatch({ colour, shape, hollow, dash, line, area, opacity = 0.25 }) {
  const svg = d3.create("svg").attr("viewBox", "-10 -7 20 14").attr("aria-hidden", "true");
  const path = svg
    .append("path")
    .attr("stroke", colour)
    .attr("fill", hollow ? "none" : colour);
  if (line) path.attr("d", "M-10 0H10").attr("stroke-width", 1.6).attr("stroke-dasharray", dash);
  else if (area) path.attr("d", "M-7-5H7V5H-7z").attr("fill-opacity", opacity);
  else path.attr("d", d3.symbol(SHAPES[shape], 40)()).attr("stroke-width", shape === "times" ? 2 : 1.2);
  return svg.node();
}

/** The `[x, y]` of a curve between two x. A long one keeps each pixel's lowest and highest, so no spike is lost. */
export function thinned(x, y, [from, to], pixels) {
  const first = Math.max(0, d3.bisectLeft(x, from) - 1);
  const end = Math.min(x.length, d3.bisectRight(x, to) + 1);
  const stride = Math.floor((end - first) / pixels);
  if (stride < 3) return d3.range(first, end).map((i) => [x[i], y[i]]);
  const kept = [first];
  for (let start = first; start < end; start += stride) {
    let low = start;
    let high = start;
    for (let i = start; i < Math.min(end, start + stride); i++) {
      if (y[i] < y[low]) low = i;
      if (y[i] > y[high]) high = i;
    }
    kept.push(Math.min(low, high), Math.max(low, high));
  }
  return [...kept, end - 1].map((i) => [x[i], y[i]]);
}
