"""A first look at an injection: each stretch's noise, and the candidates near each target."""

import math

import numpy as np

from aliquot.basics.traces import Floats
from aliquot.integration.kernels import records as r
from aliquot.integration.kernels.compiling import entry_kernel, kernel
from aliquot.integration.kernels.noise import baseline_noise, quiet_deviation, remove_spikes
from aliquot.integration.kernels.region import (
    LEAST_POINTS,
    PackedTraces,
    Region,
    cut_region,
    is_top,
    means_of,
    response_lag,
    response_of,
    response_per_noise,
    top_time_s,
)

REACH_WIDTHS = 24.0  # room for baseline to measure the noise on
CANDIDATE_NOISES = 4.5  # noise alone reaches this about once in 50,000 widths
SPIKE_FREE_POINTS = 2.0  # in a width; a narrower peak cannot be told from a spike
RATIO_SPREAD = 0.2  # of an ion ratio that is read off the response, as a share
# The most that one ion can count, as a log of the odds. One that is too high may have an interferent of its own.
HIGH_ION_COST, LOW_ION_COST = 3.0, 5.5
LEAST_NOISE = 1e-100  # of a constant signal, so that it can be divided by


@kernel
def clean(region: Region, k: int, width_s: float, noise: float) -> Floats:
    """Take the spikes out of a signal, and give its means."""
    if width_s >= SPIKE_FREE_POINTS * region.step_s:
        remove_spikes(region.signals[k], noise)
    return means_of(region.signals[k], region.group)


@entry_kernel
def take_census(
    traces: PackedTraces,
    stretches: r.Records,
    signals: r.Indices,
    lags_s: Floats,
    parts: r.Records,
    ratios: Floats,
    noises: Floats,
    candidates: Floats,
) -> None:
    """Fill `noises` by stretch and signal, and `candidates` with the highest in each part's window."""
    for s in range(stretches.size):
        first, end, count = stretches[s]["first"], stretches[s]["end"], stretches[s]["signal_count"]
        if traces.starts[signals[s, 0] + 1] - traces.starts[signals[s, 0]] < LEAST_POINTS:
            continue
        width_s = parts[(first + end) // 2]["width_s"]
        reach_s = max(parts[first]["window_s"], parts[end - 1]["window_s"], REACH_WIDTHS * width_s) + 2 * width_s
        start_s, end_s = parts[first]["expected_s"] - reach_s, parts[end - 1]["expected_s"] + reach_s
        region = cut_region(traces, signals[s, :count], lags_s[s], start_s, end_s, width_s)
        time_s, lag = means_of(region.time_s, region.group), response_lag(region, width_s)
        responses, per_noise = np.empty((count, time_s.size)), response_per_noise(region, width_s)
        for k in range(count):
            noise = max(baseline_noise(region.signals[k], max(int(2 * width_s / region.step_s), 12)), LEAST_NOISE)
            response = response_of(region, clean(region, k, width_s, noise), width_s)
            block = max(6 * lag, 16)
            # Smoothed noise shrinks less in a mean than white noise does, but no noise grows.
            coloured = min(quiet_deviation(response, block, block)[0] / per_noise, noise)
            noises[s, k, r.POINT_NOISE] = noise
            noises[s, k, r.PEAK_NOISE] = max(coloured, noise / math.sqrt(region.group))
            for i in range(time_s.size):
                responses[k, i] = response[i]

        tops, top_count = np.empty(time_s.size, np.int64), 0
        least, response = CANDIDATE_NOISES * per_noise * noises[s, 0, r.PEAK_NOISE], responses[0]
        for i in range(time_s.size):
            if response[i] > least and is_top(response, i, lag):
                tops[top_count] = i
                top_count += 1
        for i in tops[:top_count]:
            height, moment_s, peers = responses[0, i], top_time_s(time_s, responses[0], i), 0
            for j in tops[:top_count]:
                peers += responses[0, j] > height / 2
            for p in range(first, end):
                if abs(moment_s - parts[p]["expected_s"]) > parts[p]["window_s"]:
                    continue
                lowest = 0
                for m in range(candidates.shape[1]):
                    if candidates[p, m, r.HEIGHT] < candidates[p, lowest, r.HEIGHT]:
                        lowest = m
                if height > candidates[p, lowest, r.HEIGHT]:
                    cost = 0.0
                    for k in range(1, count):
                        if ratios[p, k] > 0:
                            due = ratios[p, k] * height
                            most = HIGH_ION_COST if responses[k, i] > due else LOW_ION_COST
                            variance = (RATIO_SPREAD * due) ** 2 + (per_noise * noises[s, k, r.PEAK_NOISE]) ** 2
                            cost += min((responses[k, i] - due) ** 2 / variance / 2, most)
                    candidates[p, lowest, r.TIME], candidates[p, lowest, r.HEIGHT] = moment_s, height
                    candidates[p, lowest, r.RARITY] = (time_s[-1] - time_s[0]) / peers  # seconds for each of its size
                    candidates[p, lowest, r.ION_COST] = cost
