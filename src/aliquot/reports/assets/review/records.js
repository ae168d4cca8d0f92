// The lists: every check, the manual integrations, and where the version came from.

import { badge, button, card, choice, el, facts, fill, link, note } from "common/dom.js";
import { fixed, minute, whole } from "common/format.js";
import { reveal } from "common/grid.js";
import { masterDetail } from "common/router.js";
import { table } from "common/table.js";
import { batch, checkOf, checks, fileOf, hasTraces, samples } from "review/batch.js";
import { inspect } from "review/inspector.js";
import { allIntegrations, changeOf, dropChange, saveFile } from "review/integrations.js";
import { aboutInjection, checkTable, toPeak } from "review/wording.js";

const VERDICTS = new Map([
  [false, "Failed"],
  [null, "Not judged"],
  [true, "Passed"],
]);

function drawChecks() {
  const ordered = d3.sort(checks, (check) => [...VERDICTS.keys()].indexOf(check.passed));
  const holder = el("div");
  const filter = { kind: "", verdict: "" };
  let listing;

  function show(changes) {
    Object.assign(filter, changes);
    const fits = (check) =>
      [check.check, ""].includes(filter.kind) && [VERDICTS.get(check.passed), ""].includes(filter.verdict);
    listing = checkTable(ordered.filter(fits), { none: "No check fits." });
    fill(holder, listing);
  }

  function choose(state) {
    const check = (state.check && checkOf(Number(state.check))) || ordered[0];
    const line = listing.choose?.(check);
    if (line) reveal(listing, line.firstChild, 30);
    return { ...state, check: String(check.check_id) };
  }

  show({});
  const tally = d3.rollup(
    checks,
    (rows) => rows.length,
    (check) => check.passed,
  );
  const verdicts = [...VERDICTS].map(([passed, text]) => [text, `${text} (${whole(tally.get(passed) ?? 0)})`]);
  const tools = [
    choice("Check", [["", "All"], ...batch.catalogue.map(({ check, title }) => [check, title])], "", (kind) =>
      show({ kind }),
    ),
    choice("Verdict", [["", "All"], ...verdicts], "", (verdict) => show({ verdict })),
  ];
  return masterDetail(card(["Checks", ...tools], holder), inspect, { share: 1.2, onChoose: choose });
}

function drawManual() {
  const holder = el("div");
  const standing = (row) => {
    if (changeOf(row)) return badge("warn", row.automatic ? "to be removed" : "to be applied");
    return fileOf(row.injection)?.problem ? badge("plain", "file not read") : badge("good", "applied");
  };
  const undo = (row) => () => {
    dropChange(row);
    show();
  };
  const columns = [
    { title: "Injection", cell: (row) => row.injection },
    { title: "Peak", cell: (row) => link(toPeak(row), row.peak) },
    { title: "Start, min", cell: (row) => !row.automatic && (fixed(row.start_min, 4) || "no peak"), numeric: true },
    { title: "End, min", cell: (row) => fixed(row.end_min, 4), numeric: true },
    { title: "By", cell: (row) => row.by },
    { title: "Reason", cell: (row) => row.reason, wrap: true },
    { title: "State", cell: standing },
    { title: "Change", cell: (row) => changeOf(row) && button("Undo", undo(row)), optional: true },
  ];
  const show = () =>
    fill(holder, table(columns, allIntegrations(), { none: "None. Open a peak, and drag one of its limits." }));
  show();
  return card(
    ["Manual integrations", button("Save integrations.csv", saveFile)],
    holder,
    note(
      `The file holds the manual integrations of version ${batch.version} as well as your changes. Put it in the batch's folder, in place of any that is there, and run the batch again.`,
    ),
  );
}

function drawDetails() {
  const hash = (text) => text && el("code", { title: text }, text.slice(0, 16));
  const injections = [
    { title: "Injection", cell: (row) => row.injection },
    { title: "What", cell: aboutInjection },
    { title: "Site", cell: (row) => row.site, optional: true },
    { title: "Collected", cell: (row) => minute(row.collected_at), optional: true },
    { title: "Extracted", cell: (row) => minute(row.extracted_at), optional: true },
    { title: "Injected", cell: (row) => minute(row.injected_at ?? fileOf(row.injection)?.injected_at), optional: true },
    { title: "Dilution", cell: (row) => String(row.dilution), numeric: true },
    { title: "File", cell: (row) => fileOf(row.injection)?.file, optional: true },
    { title: "Format", cell: (row) => fileOf(row.injection)?.format, optional: true },
  ];
  const inputs = [
    { title: "File", cell: ([name]) => name },
    { title: "SHA-256", cell: ([, digest]) => hash(digest) },
  ];
  const about = facts([
    ["Method", batch.method.name],
    ["Standard", batch.method.standard],
    ["Version", batch.version],
    ["Processed", batch.processed_at],
    ["Times are in", batch.time_zone],
    ["Aliquot", batch.code_version],
  ]);
  const method = el("div.scroll", el("pre", JSON.stringify(JSON.parse(batch.method.resolved), null, 2)));
  return el(
    "div.stack",
    card("This version", about),
    card("Run order", table(injections, samples)),
    el(
      "div.columns",
      card("Inputs", table(inputs, batch.inputs, { none: "None were recorded." })),
      card("The method, as resolved", method),
    ),
  );
}

export const checkView = checks.length > 0 && { id: "checks", title: "Checks", draw: drawChecks };
export const manualView = hasTraces && { id: "manual", title: "Manual", draw: drawManual };
export const detailView = { id: "details", title: "Details", draw: drawDetails };
