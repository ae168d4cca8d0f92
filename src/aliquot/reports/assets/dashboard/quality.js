// The share of usable results, and failed checks by kind, laboratory and month.

import { chart } from "common/chart.js";
import { card, el, empty, link, note } from "common/dom.js";
import { count, day, percent, whole } from "common/format.js";
import { COLOURS, dots } from "common/marks.js";
import { table } from "common/table.js";
import { batches, checkCounts, samples, select, toBatch, within, wordsForCheck } from "dashboard/programme.js";
import { timeAxis } from "dashboard/series.js";

const MONTH = { shape: "circle", colour: COLOURS.accent };
const monthOf = (time) => +d3.utcMonth.floor(time);
const monthText = (month) => day(month).slice(0, 7);
const laboratoryOf = (batch) => batch.laboratory || "Not named";
const totals = (rows) =>
  Object.fromEntries(["judged", "failed", "unjudged"].map((name) => [name, d3.sum(rows, (row) => row[name])]));

function usableBy({ counts, rejected }, keyOfSample) {
  const groups = new Map();
  counts.forEach((all, sample) => {
    if (!all) return;
    const key = keyOfSample(sample);
    if (!groups.has(key)) groups.set(key, { key, all: 0, usable: 0 });
    groups.get(key).all += all;
    groups.get(key).usable += all - rejected[sample];
  });
  return d3.sort(groups.values(), ({ key }) => key);
}

export function usableCard(selection, height) {
  const points = usableBy(selection, (sample) => monthOf(samples.time[sample])).map(({ key, all, usable }) => ({
    x: key,
    y: (100 * usable) / all,
    style: MONTH,
    href: within(selection.state, { view: "batches", from: day(key), to: day(d3.utcMonth.offset(key) - 1) }),
    tip: [monthText(key), `${percent(usable, all)}: ${whole(usable)} of ${count(all, "result")}`],
  }));
  const plot = () => ({
    x: timeAxis(points.map(({ x }) => x)),
    y: {
      label: "%",
      domain: [
        Math.min(
          90,
          d3.min(points, ({ y }) => y),
        ),
        100,
      ],
      ticks: 4,
    },
    marks: [Plot.line(points, { x: "x", y: "y", stroke: COLOURS.accent, strokeWidth: 1.2 }), dots(points, 2.8)],
  });
  const figure = points.length
    ? chart({ label: "Usable results by month", height, points, plot })
    : empty("No results.");
  return card("Usable results, by month of sampling", figure);
}

/** A ranked list with a bar for each count of failures. */
function failureTable(title, groups, name, options) {
  const rows = d3.sort(
    groups.map(([key, members]) => ({ key, ...totals(members) })),
    (row) => -row.failed,
  );
  const most = rows[0]?.failed || 1;
  const columns = [
    { title, cell: (row) => name(row.key) },
    {
      title: "Failed",
      cell: (row) => el("span.bar", { style: `--share:${row.failed / most}` }, whole(row.failed)),
      sort: (row) => row.failed,
    },
    {
      title: "Of those judged",
      cell: (row) => percent(row.failed, row.judged),
      sort: (row) => row.failed / row.judged,
      numeric: true,
    },
    options.unjudged && {
      title: "Not judged",
      cell: (row) => row.unjudged > 0 && whole(row.unjudged),
      numeric: true,
      optional: true,
    },
  ];
  return table(columns, options.unjudged ? rows : rows.filter((row) => row.failed), options);
}

export function kindCard(selection, counts, options) {
  const name = (check) =>
    el(
      "a",
      { href: within(selection.state, { view: "quality", check }), title: wordsForCheck(check).meaning },
      wordsForCheck(check).title,
    );
  const groups = d3
    .groups(counts, (row) => row.check)
    .filter(([, rows]) => rows.some((row) => row.failed || row.unjudged));
  return card("Failed checks, by kind", failureTable("Check", groups, name, { none: "No check failed.", ...options }));
}

function monthCard(counts, suffix) {
  const months = d3.rollups(counts, totals, (row) => monthOf(row.batch.time));
  const points = months.map(([month, { failed, judged }]) => ({
    month,
    x: month + 15 * 86_400_000,
    y: failed,
    tip: [monthText(month), `${whole(failed)} of ${count(judged, "check")} failed: ${percent(failed, judged)}`],
  }));
  const next = ({ month }) => d3.utcMonth.offset(month);
  const plot = () => ({
    x: { type: "utc", label: null },
    y: {
      label: "Failed checks",
      domain: [
        0,
        Math.max(
          4,
          d3.max(points, ({ y }) => y),
        ),
      ],
      ticks: 4,
    },
    marks: [
      Plot.rectY(points, {
        x1: "month",
        x2: next,
        y: "y",
        fill: COLOURS.accent,
        fillOpacity: 0.75,
        insetLeft: 1,
        insetRight: 1,
      }),
      Plot.ruleY([0]),
    ],
  });
  return card(
    `Failed checks, by month of analysis${suffix}`,
    points.length ? chart({ label: "Failed checks by month", height: 200, points, plot }) : empty("No checks."),
  );
}

function batchCard(counts, suffix) {
  const rows = d3.sort(
    d3.groups(
      counts.filter((row) => row.failed),
      (row) => row.batch,
    ),
    ([batch]) => -batch.time,
  );
  const kinds = (members) =>
    d3
      .rollups(members, totals, (row) => row.check)
      .map(([check, { failed }]) => `${wordsForCheck(check).title} (${failed})`);
  const columns = [
    { title: "Batch", cell: ([batch]) => link(toBatch(batch), batch.batch) },
    { title: "Analysed", cell: ([batch]) => day(batch.time) },
    { title: "Laboratory", cell: ([batch]) => batch.laboratory, optional: true },
    { title: "Failed", cell: ([, members]) => kinds(members).join(", "), wrap: true },
  ];
  return card(`Batches with failed checks${suffix}`, table(columns, rows, { none: "No check failed.", first: 30 }));
}

function usableTable(selection, title, keyOfBatch) {
  const columns = [
    { title, cell: (row) => row.key, wrap: true },
    { title: "Results", cell: (row) => whole(row.all), numeric: true },
    { title: "Usable", cell: (row) => percent(row.usable, row.all), numeric: true },
  ];
  return table(
    columns,
    usableBy(selection, (sample) => keyOfBatch(batches[samples.batch[sample]])),
    { none: "No results." },
  );
}

function draw(state) {
  const selection = select(state);
  const all = checkCounts(selection);
  const kind = wordsForCheck(state.check);
  const counts = kind ? all.filter((row) => row.check === state.check) : all;
  const suffix = kind ? `: ${kind.title}` : "";
  const laboratories = d3.groups(counts, (row) => laboratoryOf(row.batch));
  return el(
    "div.stack",
    el(
      "div.columns",
      usableCard(selection, 260),
      card(
        "Usable results",
        usableTable(selection, "Method", (batch) => batch.method),
        usableTable(selection, "Laboratory", laboratoryOf),
        note("Results of field samples that are not rejected and not missing."),
      ),
    ),
    kind &&
      el("p.notice", `${kind.title}. ${kind.meaning} `, link(within(state, { view: "quality" }), "Show all kinds")),
    el(
      "div.columns",
      kindCard(selection, all, { unjudged: true }),
      el(
        "div.stack",
        monthCard(counts, suffix),
        card(
          `Failed checks, by laboratory${suffix}`,
          failureTable("Laboratory", laboratories, String, { unjudged: true }),
        ),
      ),
    ),
    batchCard(counts, suffix),
  );
}

export const qualityView = { id: "quality", title: "Quality", draw };
