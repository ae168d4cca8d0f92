"""Small synthetic batches with known areas. Times are in seconds, and the noise is 1 unless a test says otherwise."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.stats import exponnorm

from aliquot.basics.traces import Signal, Trace
from aliquot.batch.target import Target
from aliquot.integration.batch import integrate_batch

TIME = np.arange(0, 400, 0.2)
LEVELS = {"1": 100, "2": 400, "3": 1000}
MANUAL_COLUMNS = ["injection", "peak", "start_min", "end_min", "by", "reason", "row", "baseline_start", "baseline_end"]


def peak(apex, height, sigma=1.0, tailing=0.8, time=TIME):
    """An exponentially modified Gaussian, about 2.8 s wide at half height."""
    fine = np.arange(-5, 5, 0.005) * sigma
    curve = exponnorm.pdf(fine, tailing, 0, sigma)
    return height / curve.max() * exponnorm.pdf(time - apex + fine[curve.argmax()], tailing, 0, sigma)


def area(height, **shape):
    return np.trapezoid(peak(200, height, **shape), TIME)


def target(name, rt_s, **options):
    return Target(name, rt_s / 60, **{"levels": frozenset(LEVELS)} | options)


class Bench:
    """A batch under construction. A signal is an array, or a dict of arrays by m/z or `Signal`."""

    def __init__(self, *targets, time=TIME, noise=1.0, record=None):
        self.targets, self.time, self.noise = targets, time, noise
        self.rng = np.random.default_rng(0)
        self.record = record or (lambda signal: signal + self.rng.normal(50, self.noise, signal.size))
        self.rows, self.traces = [], {}

    def inject(self, name, signal, kind="sample", level="", time=None):
        self.rows.append({"injection": name, "type": kind, "level": level, "column": ""})
        if signal is not None:
            time = self.time if time is None else time
            signals = signal if isinstance(signal, dict) else {None: signal}
            keyed = {key if isinstance(key, Signal) else Signal(mz=key): values for key, values in signals.items()}
            self.traces[name] = {
                key: Trace("synthetic", time, self.record(values + 0 * time), mz=key.mz)
                for key, values in keyed.items()
            }
        return self

    def standards(self, signal_at=None):
        """A standard for each level. By default it holds every target, the references at a height of 400."""

        def every_target(height):
            return sum(peak(60 * t.rt_min, 400 if t.is_reference else height, time=self.time) for t in self.targets)

        for level, height in LEVELS.items():
            self.inject(f"standard {level}", (signal_at or every_target)(height), "calibration", level)
        return self

    def tables(self, manual=(), earlier=None, **changes):
        targets = {"": [replace(one, **changes) for one in self.targets]}
        decisions = pd.DataFrame([dict(zip(MANUAL_COLUMNS, row, strict=False)) for row in manual])
        return integrate_batch("bench", pd.DataFrame(self.rows), targets, self.traces, decisions, earlier)

    def peaks(self, **options):
        return self.tables(**options)["peaks"].set_index(["injection", "peak"])


def one_sample(signal, **changes):
    """The row of a target at 200 s, in a sample that follows three clean standards."""
    return Bench(target("A", 200)).standards().inject("S", signal).peaks(**changes).loc["S", "A"]
