// The batch's tables, and the ways from one to another.

import { unpack } from "common/unpack.js";

export const batch = await unpack("page");
export let { samples, files, peaks, calibrations, checks, results, notes } = batch.tables;

/** What the live review adds to these pages. Each is absent in a stored page. */
export const live = {};

/** A patch is a whole table, or the rows that changed with their places. */
export function takeUpdate({ patches, ...rest }) {
  Object.assign(batch, rest);
  for (const [name, patch] of Object.entries(patches).filter(([, patch]) => patch)) {
    const rows = patch.places ? [...batch.tables[name]] : patch.rows;
    patch.places?.forEach((place, i) => (rows[place] = patch.rows[i]));
    batch.tables[name] = rows;
  }
  ({ samples, files, peaks, calibrations, checks, results, notes } = batch.tables);
}

/** A look-up of the rows that have these values in these columns. `source` is a table's name, or gives the rows. */
function index(source, ...columns) {
  let [indexed, groups] = [null, null];
  return (...values) => {
    const rows = typeof source === "string" ? batch.tables[source] : source();
    if (rows !== indexed) groups = d3.group((indexed = rows), (row) => JSON.stringify(columns.map((column) => row[column])));
    return groups.get(JSON.stringify(values)) ?? [];
  };
}

function uniqueIndex(source, ...columns) {
  const find = index(source, ...columns);
  return (...values) => find(...values)[0];
}

export const injectionOf = uniqueIndex("samples", "injection");
export const injectionsOfSample = index("samples", "sample_id");
export const fileOf = uniqueIndex("files", "injection");
export const peakOf = uniqueIndex("peaks", "injection", "peak");
export const peaksOfInjection = index("peaks", "injection");
export const peaksNamed = index("peaks", "peak");
export const ionsOf = index("ions", "injection", "peak");
export const referenceOf = uniqueIndex("references", "column", "peak", "quantity", "mz");
const curvesOf = index("calibrations", "analyte", "column");
const pointsOfSet = index("calibration_points", "analyte", "column", "curve_set");

/** An analyte has several curves with bracketing sets or standard addition. Without `set`, this is the first. */
export const curveOf = (analyte, column, set) =>
  curvesOf(analyte, column).find((curve) => curve.curve_set === set) ?? curvesOf(analyte, column)[0];
export const pointsOf = (curve) => pointsOfSet(curve.analyte, curve.column, curve.curve_set);
export const amountsOf = index("amounts", "sample_id", "analyte");
export const amountsOfAnalyte = index("amounts", "analyte", "column", "curve_set");
export const resultOf = uniqueIndex("results", "sample_id", "analyte");
export const causesOf = index("causes", "sample_id", "analyte");
export const effectsOf = index("causes", "check_id");
export const doubtsOf = index("doubts", "sample_id", "analyte");
export const checkOf = uniqueIndex("checks", "check_id");
export const checksNamed = index("checks", "check");
export const checksOfAnalyte = index("checks", "analyte");
export const wordsForCheck = uniqueIndex(() => batch.catalogue, "check");
export const analyteOf = uniqueIndex(() => batch.method.analytes, "name");
export const sums = new Map(batch.method.sums);

export const peakNames = [...new Set(peaks.map((peak) => peak.peak))];
export const hasTraces = batch.traced.length > 0;
export const isFieldSample = ({ type }) => ["sample", "duplicate"].includes(type);
export const isFound = (peak) => peak?.area != null;

const wholes = new Map(batch.method.analytes.flatMap(({ name, parts }) => parts.map((part) => [part, name])));

/** The analyte that a peak is a part of, or else the peak itself. */
export const wholeOf = (name) => wholes.get(name) ?? name;

/** The peaks whose areas make an analyte. */
export function partsOf(analyte) {
  const parts = analyteOf(analyte)?.parts ?? [];
  return (parts.length ? parts : [analyte]).filter((name) => peaksNamed(name).length);
}

export function resultOfPeak({ injection, peak }) {
  const sample = injectionOf(injection).sample_id;
  return resultOf(sample, peak) ?? resultOf(sample, wholeOf(peak));
}

/** The open results, the gravest first, each with its `gravity`. */
export const openResults = () => batch.open.map(([sample, analyte, gravity]) => ({ ...resultOf(sample, analyte), gravity }));

/** The decisions that name a result, its sample or one of the sample's injections. */
export function decisionsOn({ sample_id, analyte }) {
  const isOnSample = (row) => (row.sample_id || injectionOf(row.injection)?.sample_id) === sample_id;
  return batch.tables.decisions.filter((row) => isOnSample(row) && ["", analyte].includes(wholeOf(row.analyte)));
}

const unpacked = new Map();

function unpackOnce(name) {
  if (!unpacked.has(name)) unpacked.set(name, unpack(name));
  return unpacked.get(name);
}

/** `{traces, outlines}`, or nothing for an injection without a trace. */
export async function chromatogramOf(injection) {
  const number = batch.traced.indexOf(injection);
  if (number < 0) return null;
  return live.chromatogram ? live.chromatogram(injection) : unpackOnce(`injection-${number}`);
}

/** The standards that show a peak on a column: the batch's own, and any that came with a borrowed calibration. */
export function standardsWith(name, column) {
  // A standard of other compounds may have a speck at this time, which shows nothing of this one.
  const points = batch.tables.calibration_points.filter((point) => wholeOf(point.analyte) === wholeOf(name));
  const holders = new Set(points.map((point) => point.injection));
  const holdsIt = (row) => row.type !== "calibration" || !holders.size || holders.has(row.injection);
  const ofType = (type) =>
    samples
      .filter((row) => row.type === type && row.column === column && isFound(peakOf(row.injection, name)))
      .filter(holdsIt)
      .map((row) => ({ ...row, peak: peakOf(row.injection, name), load: () => chromatogramOf(row.injection) }));
  const borrowed = batch.borrowed
    .map((row, i) => ({
      ...row,
      peak: row.peaks.find(({ peak }) => peak === name),
      load: () => unpackOnce(`borrowed-${i}`),
    }))
    .filter((row) => row.column === column && isFound(row.peak));
  return [ofType("calibration"), borrowed, ofType("check"), ofType("identification")].find((rows) => rows.length) ?? [];
}
