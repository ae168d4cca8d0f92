// Internal standards, surrogates and retention over the run.

import { chart } from "common/chart.js";
import { card, choice, el, empty } from "common/dom.js";
import { fixed, joined, limitsText, minute, number } from "common/format.js";
import { COLOURS, dots, limitLine, stylesUsed } from "common/marks.js";
import { amend } from "common/router.js";
import {
  analyteOf,
  checksNamed,
  injectionOf,
  isFound,
  peakNames,
  peaks,
  peaksNamed,
  referenceOf,
  samples,
} from "review/batch.js";
import {
  aboutInjection,
  areaText,
  checkPlace,
  checkTitle,
  checkValue,
  INJECTION_STYLES,
  styleOfInjection,
  toCheck,
  toPeak,
} from "review/wording.js";

const CHARTED_CHECKS = ["is_recovery", "rrr", "surrogate_recovery", "calibration_check"];
const order = new Map(samples.map((row, i) => [row.injection, i + 1]));
const internalStandards = peakNames.filter((name) => analyteOf(name)?.role === "internal_standard");

function pointAt(injection, y, { style, href, tip }) {
  const row = injectionOf(injection);
  const about = [joined(injection, aboutInjection(row)), minute(row.injected_at)];
  return { x: order.get(injection), y, style: style ?? styleOfInjection(row), href, tip: [...about, ...tip] };
}

function overRun({ title, label, points, marks = [], y, footnote }) {
  const ticks = d3.ticks(1, samples.length, 8).filter(Number.isInteger);
  return chart({
    title,
    footnote,
    points,
    height: 210,
    keys: stylesUsed(INJECTION_STYLES, points),
    plot: () => ({
      marginRight: 34,
      x: { label: "Place in the run", domain: [0.5, samples.length + 0.5], ticks },
      y: { label, insetBottom: 8, ...y },
      marks: [marks, dots(points, points.length > 400 ? 2.2 : 3.4)],
    }),
  });
}

export function areaOverRun(name, { chosen, footnote } = {}) {
  const point = (peak) =>
    pointAt(peak.injection, peak.area ?? 0, {
      style: isFound(peak) ? null : INJECTION_STYLES.missing,
      href: toPeak(peak),
      tip: [areaText(peak)],
    });
  const isExpected = (peak) => isFound(peak) || !["tune", "solvent_blank"].includes(injectionOf(peak.injection).type);
  const marks = chosen ? limitLine(order.get(chosen), chosen, { axis: "x", colour: COLOURS.muted }) : [];
  return overRun({
    title: `Area of ${name}`,
    label: "Area",
    points: peaksNamed(name).filter(isExpected).map(point),
    marks,
    y: { zero: true },
    footnote,
  });
}

/** The mean in the standards: as the calibration kept it, or else the median of the batch. */
function usual(peak, quantity, read) {
  const { column } = injectionOf(peak.injection);
  const onColumn = () => peaksNamed(peak.peak).filter((other) => injectionOf(other.injection).column === column);
  return referenceOf(column, peak.peak, quantity, null)?.value ?? d3.median(onColumn(), read);
}

function checkChart(rows) {
  const point = (check) =>
    pointAt(check.injection, check.value, {
      style: check.passed === false ? INJECTION_STYLES.failed : null,
      href: toCheck(check),
      tip: [checkPlace(check), joined(checkValue(check), limitsText(check) && `limit ${limitsText(check)}`)],
    });
  const limits = (side) => [...new Set(rows.map((check) => check[side]))].filter((value) => value !== null);
  const marks = ["low", "high"].flatMap(limits).map((value) => limitLine(value, number(value), { side: "outside" }));
  return overRun({ title: checkTitle(rows[0]), label: rows[0].unit || "Ratio", points: rows.map(point), marks });
}

function retentionChart(name) {
  const timed = (name ? peaksNamed(name) : peaks).filter((peak) => isFound(peak) && peak.rt_min !== null);
  if (!timed.length) return empty("No peak has a retention time.");
  const references = d3.rollup(
    timed,
    ([peak]) => usual(peak, "rt_min", (other) => other.rt_min),
    (peak) => peak.peak,
    (peak) => injectionOf(peak.injection).column,
  );
  const shift = (peak) => 60 * (peak.rt_min - references.get(peak.peak).get(injectionOf(peak.injection).column));
  const spans = d3
    .groups(timed, (peak) => peak.injection)
    .map(([injection, rows]) => {
      const farthest = d3.greatest(rows, (peak) => Math.abs(shift(peak)));
      const tip = [`${rows.length > 1 ? "farthest: " : ""}${farthest.peak}, ${fixed(shift(farthest), 2)} s`];
      return {
        ...pointAt(injection, d3.median(rows, shift), { href: toPeak(farthest), tip }),
        range: d3.extent(rows, shift),
      };
    });
  return overRun({
    label: "Shift, s",
    points: spans,
    marks: [
      Plot.ruleY([0]),
      Plot.ruleX(spans, { x: "x", y1: ({ range }) => range[0], y2: ({ range }) => range[1], strokeOpacity: 0.5 }),
    ],
    footnote: `Against the standards' mean, or else the batch's median. ${name ? "" : "A point is an injection's median, and its line spans all its peaks."}`,
  });
}

function draw(state) {
  const name = peakNames.includes(state.peak) ? state.peak : "";
  const measured = CHARTED_CHECKS.map((check) =>
    checksNamed(check).filter((row) => row.value !== null && order.has(row.injection)),
  ).filter((rows) => rows.length);
  const chooser = choice("Peak", [["", "All peaks"], ...peakNames], name, (peak) => amend({ peak }));
  return el(
    "div.stack",
    internalStandards.length > 0 &&
      card(
        "Internal standards",
        el(
          "div.columns",
          internalStandards.map((standard) => areaOverRun(standard)),
        ),
      ),
    card(["Retention", chooser], retentionChart(name)),
    measured.length > 0 && card("Recoveries and check standards", el("div.columns", measured.map(checkChart))),
  );
}

export const runView = peaks.length > 0 && { id: "run", title: "Run", draw };
