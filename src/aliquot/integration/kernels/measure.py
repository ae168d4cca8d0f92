"""Measuring one injection, stretch by stretch."""

import math
from typing import NamedTuple

import numpy as np

from aliquot.basics.traces import Floats
from aliquot.integration.kernels import records as r
from aliquot.integration.kernels import stretch as s
from aliquot.integration.kernels.areas import take_areas
from aliquot.integration.kernels.compiling import any_int, entry_kernel
from aliquot.integration.kernels.explain import explain
from aliquot.integration.kernels.region import PackedTraces, cut_region, is_recorded
from aliquot.integration.kernels.shape import FIRST_PART

REACH_WIDTHS = 15.0  # beyond the window: room for an overloaded peak, and for its baseline
TELLING_SIGNIFICANCE = 25.0  # a peak this clear shows the injection's width and skew
FORM_INERTIA = 0.3  # the standards' form counts as this many such peaks
LARGEST_CHANGE = 0.5  # of the log of the width, or of the skew, that one peak can speak for


class Answers(NamedTuple):
    results: r.Records  # by part
    ions: Floats  # by part and signal: area and height
    knots: Floats  # by part: the shape that it starts with, and the one that was learned
    foreign: Floats  # by stretch and foreign peak: time and height
    drawn: Floats  # the outlines' time in minutes, baseline and top


@entry_kernel
def measure_injection(
    traces: PackedTraces,
    stretches: r.Records,
    order: r.Indices,
    signals: r.Indices,
    lags_s: Floats,
    parts: r.Records,
    ratios: Floats,
    tables: Floats,
    noises: Floats,
    is_learning: bool,
    answers: Answers,
) -> int:
    """Fill in the answers, and give the number of columns drawn. Each stretch in `order` tells the next its form."""
    form, weight, at = np.zeros(2), FORM_INERTIA, any_int(0)
    for number in order:
        first, end, count = stretches[number]["first"], stretches[number]["end"], stretches[number]["signal_count"]
        own, results, is_any_recorded = parts[first:end], answers.results[first:end], False
        for p in range(own.size):
            results[p]["is_recorded"] = is_recorded(traces, signals[number, 0], own[p]["expected_s"], own[p]["width_s"])
            results[p]["noise"] = noises[number, 0, r.POINT_NOISE] if results[p]["is_recorded"] else math.nan
            is_any_recorded |= results[p]["is_recorded"] > 0
        if not is_any_recorded:
            continue
        width_s = own[own.size // 2]["width_s"]
        start_s = own[0]["expected_s"] - own[0]["window_s"] - REACH_WIDTHS * width_s
        end_s = own[-1]["expected_s"] + own[-1]["window_s"] + REACH_WIDTHS * width_s
        region = cut_region(traces, signals[number, :count], lags_s[number], start_s, end_s, width_s)
        stretch, frame, peaks = s.lay_out(
            region, own, ratios[first:end], tables, FIRST_PART + first, noises[number], form, is_learning, results
        )
        model, disagreements = explain(stretch, peaks, answers.knots[first].copy())
        at = take_areas(region, stretch, frame, model, own, results, answers.ions[first:end], answers.drawn, at)

        peaks = model.peaks
        for c in range(own.size, len(peaks)):
            answers.foreign[number, c - own.size, 0] = frame.origin_s + width_s * peaks[c, s.APEX]
            answers.foreign[number, c - own.size, 1] = frame.scales[0] * peaks[c, s.HEIGHTS]
        for p in range(own.size):
            result, unit = results[p], frame.scales[0] * width_s * (own[p]["front_area"] + own[p]["back_area"])
            noise = result["noise"]
            result["smooth_noise"] = math.sqrt(max(frame.scales[0] ** 2 - noise**2 / region.group, 0.0))
            result["disagreement"] = math.hypot(result["disagreement"], unit * disagreements[p])
            for k in range(count):
                if not is_recorded(traces, signals[number, k], result["centre_s"], width_s):
                    answers.ions[first + p, k, 0] = answers.ions[first + p, k, 1] = math.nan
            for j in range(model.knots.size):
                answers.knots[first + p, j] = model.knots[j] if is_learning else answers.knots[first + p, j]
            if result["significance"] > TELLING_SIGNIFICANCE and not (is_learning or stretch.aims[p, s.IS_LOOSE]):
                width = (peaks[p, s.FRONT] + peaks[p, s.BACK]) / 2 - math.log(own[p]["width_s"] / width_s)
                weight += 1 / own.size
                for j, seen in enumerate((width, peaks[p, s.BACK] - peaks[p, s.FRONT])):
                    form[j] += (min(max(seen, -LARGEST_CHANGE), LARGEST_CHANGE) - form[j]) / own.size / weight
    return at
