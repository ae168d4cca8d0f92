// What needs attention, the gravest first.

import { badge, card, el, headlines } from "common/dom.js";
import { count, joined, number, whole, withUnit } from "common/format.js";
import { reveal } from "common/grid.js";
import { address, masterDetail, onKey } from "common/router.js";
import {
  batch,
  calibrations,
  checks,
  fileOf,
  files,
  isFieldSample,
  isFound,
  notes,
  peaks,
  results,
  samples,
} from "review/batch.js";
import { peakGrid, resultGrid } from "review/grids.js";
import { inspect } from "review/inspector.js";
import { checkLimits, checkPlace, checkTitle, checkValue, isUnusable, resultWithUnit } from "review/wording.js";

const GRAVITY = ["R", "B", "Q", "H", "J", "U", ""];
const LONG_GROUP = 12;

const failed = checks.filter((check) => check.passed === false);
const exceeding = results.filter((result) => result.exceeds_limit && isFieldSample(result));
const doubtful = peaks.filter((peak) => peak.needs_review);

// A group is {title, tone, tag, items}, and an item {name, text, state}.
function checkGroups(letters) {
  const isListedAsFile = (check) => check.check === "raw_file" && fileOf(check.injection)?.problem;
  const kinds = d3.groups(
    failed.filter((check) => letters.includes(check.letter) && !isListedAsFile(check)),
    (check) => `${check.letter} ${check.check}`,
  );
  return d3
    .sort(kinds, ([, [check]]) => GRAVITY.indexOf(check.letter))
    .map(([, rows]) => ({
      title: checkTitle(rows[0]),
      tone: rows[0].letter === "R" ? "bad" : "warn",
      tag: rows[0].letter ? `sets ${rows[0].letter}` : "warning",
      items: rows.map((check) => ({
        name: checkPlace(check) || "The batch",
        text: joined(checkValue(check) || "no value", checkLimits(check) && `limit ${checkLimits(check)}`),
        state: { check: check.check_id },
      })),
    }));
}

const peakItem = (text) => (row) => ({
  name: joined(row.injection, row.peak),
  text: text(row),
  state: { injection: row.injection, peak: row.peak },
});
const fileItem = (row) => ({ name: row.injection, text: row.problem, state: { injection: row.injection } });
const exceedanceItem = (result) => ({
  name: joined(result.sample_id, result.analyte),
  text: joined(resultWithUnit(result), `limit ${withUnit(number(result.limit_value), result.unit)}`),
  state: { sample: result.sample_id, analyte: result.analyte },
});
const exclusionItem = (point) => ({
  name: joined(point.injection, point.analyte),
  text: point.reason,
  state: { curve: point.analyte, column: point.column, injection: point.injection },
});

const groups = [
  {
    title: "Files that could not be read",
    tone: "bad",
    tag: "no data",
    items: files.filter((row) => row.problem).map(fileItem),
  },
  ...checkGroups(["R"]),
  { title: "Over the limit value", tone: "over", tag: "exceeds", items: exceeding.map(exceedanceItem) },
  ...checkGroups(["B", "Q", "H", "J"]),
  {
    title: "Peaks to review",
    tone: "warn",
    tag: "doubtful",
    items: doubtful.map(peakItem((peak) => peak.review_reason)),
  },
  ...checkGroups(["U", ""]),
  {
    title: "Manual integrations",
    tone: "plain",
    tag: "manual",
    items: peaks.filter((peak) => peak.integration === "manual").map(peakItem((peak) => peak.integration_reason)),
  },
  {
    title: "Excluded standards",
    tone: "plain",
    tag: "manual",
    items: batch.tables.calibration_points.filter((point) => point.excluded).map(exclusionItem),
  },
].filter((group) => group.items.length);
const items = groups.flatMap((group) => group.items);

function summary() {
  const rejected = results.filter(isUnusable).length;
  const counted = (n, label, tone, view) => ({ value: whole(n), label, tone: n ? tone : "", href: address(view) });
  const passedCurves = calibrations.filter((curve) => curve.passed).length;
  return headlines([
    counted(samples.length, "injections", "", { view: "peaks" }),
    !results.length &&
      counted(peaks.filter(isFound).length, `of ${whole(peaks.length)} peaks found`, "", { view: "peaks" }),
    results.length && counted(results.length, "results", "", { view: "results" }),
    results.length && counted(rejected, "rejected", "bad", { view: "results" }),
    results.some((result) => result.limit_value !== null) &&
      counted(exceeding.length, "over a limit value", "over", { view: "results" }),
    checks.length && counted(failed.length, `of ${count(checks.length, "check")} failed`, "warn", { view: "checks" }),
    calibrations.length && {
      value: `${passedCurves} of ${calibrations.length}`,
      label: "curves passed",
      tone: passedCurves < calibrations.length ? "bad" : "",
      href: address({ view: "calibration" }),
    },
    counted(doubtful.length, "peaks to review", "warn", { view: "peaks" }),
  ]);
}

/** What is worth knowing and has nothing to look at. */
function remarks() {
  const ofKind = (kind) => notes.filter((row) => row.kind === kind).map((row) => row.message);
  const unjudged = d3.groups(
    checks.filter((check) => check.passed === null),
    (check) => `${checkTitle(check)}: ${check.not_judged}`,
  );
  const remark = (title, lines, open) =>
    lines.length > 0 &&
    el(
      "details.remarks",
      { open },
      el("summary", `${title} (${lines.length})`),
      el(
        "ul",
        lines.map((line) => el("li", line)),
      ),
    );
  return [
    remark("Warnings", ofKind("warning"), true),
    remark(
      "Checks that were not judged",
      unjudged.map(([text, rows]) => `${text} (${whole(rows.length)})`),
      true,
    ),
    remark("Compounds that were not measured", ofKind("not_measured"), false),
  ].filter(Boolean);
}

function list() {
  const entry = (item) =>
    (item.anchor = el(
      "a",
      { href: address({ view: "attention", ...item.state }), tabindex: -1 },
      el("b", item.name),
      el("span", item.text),
    ));
  const section = ({ title, tone, tag, items: members }, i) =>
    el(
      "details.group",
      { open: i === 0 || members.length <= LONG_GROUP },
      el("summary", el("h3", title, el("small", whole(members.length))), badge(tone, tag)),
      members.map(entry),
    );
  const box = el("div.scroll.worklist", groups.map(section), remarks());
  let chosen = null;

  function choose(state) {
    const matches = (item) =>
      Object.entries(item.state).every(([name, value]) => String(value) === (state[name] ?? ""));
    const item = d3.greatest(items.filter(matches), (match) => Object.keys(match.state).length) ?? items[0];
    chosen?.anchor.removeAttribute("aria-current");
    chosen?.anchor.setAttribute("tabindex", -1);
    chosen = item;
    Object.assign(item.anchor, { ariaCurrent: "true", tabIndex: 0 });
    item.anchor.parentNode.open = true;
    reveal(box, item.anchor, 34);
    return {
      ...state,
      ...Object.fromEntries(Object.entries(item.state).map(([name, value]) => [name, String(value)])),
    };
  }

  box.step = (by) => {
    const item = items[items.indexOf(chosen) + by];
    if (!item) return;
    choose(Object.fromEntries(new URLSearchParams(item.anchor.hash.slice(1))));
    item.anchor.focus({ preventScroll: true });
    location.replace(item.anchor.href);
  };
  box.addEventListener("keydown", (event) => {
    const by = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!by || !event.target.matches("a")) return;
    event.preventDefault();
    box.step(by);
  });
  return masterDetail(
    card(["Needs attention", el("span.note", el("kbd", "j"), " next ", el("kbd", "k"), " previous")], box),
    inspect,
    { share: 0.62, onChoose: choose },
  );
}

function allClear() {
  const text = "No check failed, no limit value is exceeded, and no peak is doubtful.";
  return card("", el("p.notice.good", text), remarks());
}

function draw() {
  const body = items.length ? list() : results.length ? resultGrid("attention") : peakGrid("attention");
  const stale =
    batch.later_failure &&
    el(
      "p.notice.bad",
      `The latest attempt at this batch failed, so this page shows the version before it.\n${batch.later_failure}`,
    );
  const node = el("div.stack", stale, summary(), !items.length && allClear(), body);
  node.update = body.update;
  return node;
}

onKey((key) => ["j", "k"].includes(key) && document.querySelector(".worklist")?.step(key === "j" ? 1 : -1));

export const attentionView = { id: "attention", title: "Attention", count: items.length, draw };
