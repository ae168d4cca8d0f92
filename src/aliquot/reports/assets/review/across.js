// One peak across all injections.

import { button, card, choice, el, link, note, toggle } from "common/dom.js";
import { fixed, joined, number } from "common/format.js";
import { thinned } from "common/marks.js";
import { amend } from "common/router.js";
import { table } from "common/table.js";
import { chromatogramOf, hasTraces, injectionOf, peakNames, peaksNamed, resultOfPeak } from "review/batch.js";
import { areaOverRun } from "review/run.js";
import { outlinesFor, rangeAround, traceFor, windowAround } from "review/traces.js";
import { aboutInjection, absence, areaText, fullResult, toneOf, toPeak } from "review/wording.js";

const [WIDTH, HEIGHT] = [180, 84];

async function tiles(rows, oneScale) {
  const chromatograms = await Promise.all(rows.map((peak) => chromatogramOf(peak.injection)));
  const views = rows.map((peak, i) => ({
    peak,
    chromatogram: chromatograms[i],
    trace: traceFor(chromatograms[i], peak),
  }));
  const columnOf = (view) => injectionOf(view.peak.injection).column;
  // The injections on a column share their times, so that a shift in retention shows.
  const windows = d3.rollup(
    views.filter((view) => view.trace),
    usualWindow,
    columnOf,
  );
  for (const view of views.filter(({ trace }) => trace)) {
    view.window = windows.get(columnOf(view));
    view.range = rangeAround(view.peak, view.trace, view.window);
  }
  const tallest = oneScale ? d3.max(views, ({ range }) => range && range[1] - range[0]) : null;
  const spans = [...windows].map(([column, [from, to]]) =>
    joined(column && `column ${column}`, `${fixed(from, 2)} to ${fixed(to, 2)} min`),
  );
  return [
    el(
      "div.tiles",
      views.map((view) => tile(view, tallest)),
    ),
    note(spans.join("; ")),
  ];
}

function usualWindow(views) {
  const windows = views.map(({ peak, trace }) => windowAround(peak, trace));
  return [d3.quantile(windows, 0.1, ([from]) => from), d3.quantile(windows, 0.9, ([, to]) => to)];
}

/** The sample's result, with its analyte where the peak is only a part of that. */
function resultText(peak) {
  const result = resultOfPeak(peak);
  return result && [result.analyte !== peak.peak && `${result.analyte} `, fullResult(result)];
}

function tile(view, tallest) {
  const { peak } = view;
  const result = resultOfPeak(peak);
  const signs = joined(peak.integration === "manual" && "manual", peak.needs_review && "? to review");
  return el(
    `a.tile.${peak.needs_review ? "warn" : ""}`,
    { href: toPeak(peak), title: joined(peak.injection, peak.review_reason) },
    el("b", peak.injection),
    el("small", aboutInjection(injectionOf(peak.injection))),
    view.range?.[0] === undefined ? el("span.empty", "no trace") : sketch(view, tallest),
    el("small", joined(areaText(peak), signs)),
    result && el(`span.${toneOf(result)}.toned`, resultText(peak)),
  );
}

function sketch({ peak, chromatogram, trace, window, range: [low, high] }, tallest) {
  const x = d3.scaleLinear(window, [0, WIDTH]);
  const y = d3.scaleLinear([low, low + ((tallest ?? high - low) || 1)], [HEIGHT - 3, 3]);
  const svg = d3
    .create("svg")
    .attr("viewBox", [0, 0, WIDTH, HEIGHT])
    .attr("preserveAspectRatio", "none")
    .attr("aria-hidden", "true");
  for (const { time, baseline, top } of outlinesFor(chromatogram, peak)) {
    const area = d3.area(
      x,
      (_, i) => y(baseline[i]),
      (_, i) => y(top[i]),
    );
    svg.append("path").attr("class", "area").attr("d", area(time));
  }
  const line = d3.line(
    ([time]) => x(time),
    ([, signal]) => y(signal),
  );
  svg
    .append("path")
    .attr("class", "trace")
    .attr("d", line(thinned(trace.time, trace.signal, window, WIDTH)));
  return svg.node();
}

function peakTable(rows) {
  const columns = [
    { title: "Injection", cell: (peak) => link(toPeak(peak), peak.injection) },
    { title: "What", cell: (peak) => aboutInjection(injectionOf(peak.injection)) },
    { title: "Time, min", cell: (peak) => fixed(peak.rt_min, 3), numeric: true, optional: true },
    { title: "Area", cell: (peak) => number(peak.area) || absence(peak), numeric: true },
    {
      title: "Sample's result",
      cell: (peak) => resultText(peak),
      numeric: true,
      optional: true,
    },
  ];
  return table(columns, rows);
}

async function draw(state) {
  const name = peakNames.includes(state.peak) ? state.peak : peakNames[0];
  const rows = peaksNamed(name);
  const step = (text, by) =>
    button(text, () => amend({ peak: peakNames.at((peakNames.indexOf(name) + by) % peakNames.length) }), {
      "data-focus": text,
    });
  const tools = [
    hasTraces && toggle("One scale", Boolean(state.scale), (checked) => amend({ scale: checked ? "one" : "" })),
    choice("Peak", peakNames, name, (peak) => amend({ peak })),
    peakNames.length > 1 && el("span.row", step("Previous", -1), step("Next", 1)),
  ];
  return el(
    "div.stack",
    card([`${name} in all injections`, ...tools], hasTraces ? await tiles(rows, state.scale) : areaOverRun(name)),
    card("", hasTraces ? areaOverRun(name) : peakTable(rows)),
  );
}

export const acrossView = peakNames.length > 0 && { id: "analyte", title: "Analyte", draw };
