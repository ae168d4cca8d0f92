// A page of charts, tables and paragraphs, as figures.py describes them.

import { chart } from "common/chart.js";
import { card, el, empty, fill, note } from "common/dom.js";
import { minute, number } from "common/format.js";
import { COLOURS, dots, limitLine, seriesStyle, thinned } from "common/marks.js";
import { table } from "common/table.js";
import { unpack } from "common/unpack.js";

const MOST_EXPLAINED_POINTS = 2000;
const SCALES = { number: "linear", time: "utc", text: "band" };
const KINDS = {
  line: { line: true },
  bar: { area: true },
  below: { shape: "down", hollow: true, colour: COLOURS.muted },
  flagged: { shape: "times", colour: COLOURS.bad },
};

function listing({ title, head, rows, note: footnote }) {
  const isNumeric = (i) => rows.every((row) => !row[i] || /^[<>≤≥]?\s*[-−+]?[\d.]/.test(row[i]));
  const columns = head.map((name, i) => ({ title: name, cell: (row) => row[i], numeric: isNumeric(i), wrap: true }));
  return card(title, table(columns, rows), footnote && note(footnote));
}

function pointsOf(series, block) {
  if (series.kind === "line" && series.x.length > MOST_EXPLAINED_POINTS) return [];
  const xText = { number: (x) => number(x, 6), time: minute, text: String }[block.axis];
  const points = Array.from(series.y, (y, i) => ({
    x: series.x[i],
    y,
    style: series.style,
    shift: series.shift,
    tip: [
      series.labels[i] || series.name,
      `${block.x_label || "x"}: ${xText(series.x[i])}`,
      `${block.y_label || "y"}: ${number(y)}`,
    ],
  }));
  return points.filter((point) => Number.isFinite(point.y) && !Number.isNaN(point.x));
}

/** Bars of several series share their category's band. */
function placeBars(bars) {
  bars.forEach((series, i) => {
    series.slot = [i / bars.length, (bars.length - 1 - i) / bars.length];
    series.shift = (x) => (x.bandwidth * (series.slot[0] - series.slot[1])) / 2;
    series.style.opacity = [0.9, 0.15, 0.5][i % 3];
  });
}

function mark(series, { width, zoom, bandwidth }) {
  const { colour, dash, opacity } = series.style;
  if (!["line", "bar"].includes(series.kind))
    return dots(series.points.filter(({ x }) => !zoom || (x >= zoom[0] && x <= zoom[1])));
  if (series.kind === "bar") {
    const [insetLeft, insetRight] = series.slot.map((share) => share * bandwidth + 0.5);
    return Plot.barY(series.points, {
      x: "x",
      y: "y",
      fill: colour,
      fillOpacity: opacity,
      stroke: colour,
      insetLeft,
      insetRight,
    });
  }
  const { x, y } = series;
  const rises = !Array.isArray(x) && x.every((value, i) => !i || value >= x[i - 1]);
  const line = rises ? thinned(x, y, zoom ?? d3.extent(x), width) : d3.zip(x, y);
  return Plot.line(line, { stroke: colour, strokeDasharray: dash, strokeWidth: 1.4, clip: Boolean(zoom) });
}

function figure(block) {
  const { series: all, axis } = block;
  if (!all.some((series) => series.y.some(Number.isFinite))) return card(block.title, empty("Nothing to draw."));
  all.forEach((series, i) => {
    const dash = seriesStyle(all.slice(0, i).filter((other) => other.kind === "line").length).dash;
    series.style = { ...seriesStyle(i), dash, label: series.name, ...KINDS[series.kind] };
  });
  placeBars(all.filter((series) => series.kind === "bar"));
  for (const series of all) series.points = pointsOf(series, block);
  const categories = axis === "text" ? [...new Set(all.flatMap((series) => series.x))] : undefined;

  function plot({ width, zoom }) {
    const step = categories && (width - 66) / (categories.length + 0.2);
    const slanted = categories && d3.max(categories, (text) => text.length) * 6.5 > step;
    return {
      marginBottom: slanted ? 80 : 36,
      x: {
        type: SCALES[axis],
        label: block.x_label || null,
        domain: categories,
        tickRotate: slanted ? -40 : 0,
        ...(categories ? { padding: 0.2, round: false } : { inset: 8 }),
      },
      y: { label: block.y_label || null },
      marks: [
        all.map((series) => mark(series, { width, zoom, bandwidth: step * 0.8 })),
        block.lines.map((line) => limitLine(line.value, line.label, { axis: line.axis })),
      ],
    };
  }

  const keys = all.length > 1 ? all.map((series) => series.style) : [];
  const points = all.flatMap((series) => series.points);
  return card(
    block.title,
    chart({ label: block.title, footnote: block.note, keys, height: 300, plot, points, zoomable: !categories }),
  );
}

const BLOCKS = {
  text: ({ text }) => el("p.prose", text),
  code: ({ text }) => card("", el("pre", text)),
  listing,
  chart: figure,
};
const { blocks } = await unpack("page");
fill(
  document.getElementById("view"),
  el(
    "div.stack",
    blocks.map((block) => BLOCKS[block.kind](block)),
  ),
);
document.body.dataset.ready = "";
