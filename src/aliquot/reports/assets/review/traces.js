// Finding one's way in an injection's traces.

import { isFound, peaksNamed } from "review/batch.js";

const USUAL_WIDTH_MIN = 0.15;

export const spanOf = (trace) => [trace.time[0], trace.time.at(-1)];
export const isOn = (trace, { channel, mz }) => trace.channel === channel && trace.mz === mz;
export const traceLabel = (trace) => (trace.mz === null ? trace.name || trace.channel || "Signal" : `m/z ${trace.mz}`);

/** Where a peak is, or else where it was sought. */
export function timeOf(peak) {
  return peak.rt_min ?? peak.expected_rt_min ?? d3.median(peaksNamed(peak.peak), (other) => other.rt_min);
}

/** The trace that a peak is measured on, or that of another of its ions. A long one comes in pieces. */
export function traceFor(chromatogram, peak, mz = peak.mz) {
  const pieces = chromatogram?.traces.filter((trace) => isOn(trace, { channel: peak.channel, mz })) ?? [];
  const time = timeOf(peak);
  return pieces.find((trace) => time >= trace.time[0] && time <= trace.time.at(-1)) ?? pieces[0];
}

export const outlinesFor = (chromatogram, peak) =>
  chromatogram.outlines.filter((outline) => outline.peak === peak.peak);

/** The times that show a peak with enough baseline on both sides to judge it. */
export function windowAround(peak, trace) {
  const found = peaksNamed(peak.peak).filter(isFound);
  const width = d3.median(found, (other) => other.end_min - other.start_min) || USUAL_WIDTH_MIN;
  const time = timeOf(peak);
  const [first, last] = spanOf(trace);
  if (time == null || time < first || time > last) return [first, last];
  const margin = width > 1.5 ? width / 3 : width;
  const start = Math.min(peak.start_min ?? time, time - width / 2);
  const end = Math.max(peak.end_min ?? time, time + width / 2);
  return [Math.max(first, start - margin), Math.min(last, end + margin)];
}

export function signalAt({ time, signal }, at) {
  const after = Math.min(Math.max(d3.bisectLeft(time, at), 1), time.length - 1);
  const share = (at - time[after - 1]) / (time[after] - time[after - 1] || 1);
  return signal[after - 1] + Math.min(Math.max(share, 0), 1) * (signal[after] - signal[after - 1]);
}

export function signalBetween({ time, signal }, [from, to]) {
  return signal.subarray(d3.bisectLeft(time, from), d3.bisectRight(time, to));
}

/** The lowest and the highest signal to show. A far taller neighbour is cut off, so that it does not flatten the peak. */
export function rangeAround(peak, trace, window) {
  const [low, high] = d3.extent(signalBetween(trace, window));
  const [time, reach] = [timeOf(peak), (window[1] - window[0]) / 8];
  const own = d3.max(signalBetween(trace, [peak.start_min ?? time - reach, peak.end_min ?? time + reach]));
  return [low, own > low ? Math.min(high, low + 2.5 * (own - low)) : high];
}

/** The outline between two limits over a straight baseline, as a preview of a manual integration. */
export function straightOutline(trace, start, end) {
  const inner = trace.time.subarray(d3.bisectRight(trace.time, start), d3.bisectLeft(trace.time, end));
  const time = [start, ...inner, end];
  const top = time.map((at) => signalAt(trace, at));
  return { time, top, baseline: time.map(d3.scaleLinear([start, end], [top[0], top.at(-1)])) };
}

/** The area of an outline, in signal × s. */
export function areaOf({ time, top, baseline }) {
  return d3.sum(
    d3.range(1, time.length),
    (i) => 30 * (time[i] - time[i - 1]) * (top[i] - baseline[i] + top[i - 1] - baseline[i - 1]),
  );
}

/** Marks for integrated areas with their baselines. */
export function shade(outlines, colour, opacity, name) {
  const rows = outlines.flatMap(({ time, top, baseline }, z) =>
    Array.from(time, (x, i) => ({ x, z, top: top[i], low: baseline[i] })),
  );
  return [
    Plot.areaY(rows, {
      x: "x",
      y1: "low",
      y2: "top",
      z: "z",
      fill: colour,
      fillOpacity: opacity,
      clip: true,
      className: name,
    }),
    Plot.line(rows, { x: "x", y: "low", z: "z", stroke: colour, strokeWidth: 1.2, clip: true }),
  ];
}
