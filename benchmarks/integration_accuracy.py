"""The integration exam on ten seeds, and on other peak shapes and sampling rates, with the review flag's hit rate.

python benchmarks/integration_accuracy.py [--shared ../shared]
"""

import argparse
import contextlib
import importlib
import io
import sys
import tempfile
from pathlib import Path
from types import ModuleType

import numpy as np
import pandas as pd
from scipy import stats

import aliquot

WRONG_PCT = 10


def log_normal(t: np.ndarray, sigma: float, tailing: float) -> np.ndarray:
    skew = 0.12 * tailing + 0.05
    scale = sigma * np.hypot(1, tailing / 2) / skew
    return stats.lognorm.pdf(t, skew, -scale, scale)


def two_half_gaussians(t: np.ndarray, sigma: float, tailing: float) -> np.ndarray:
    return np.exp(-0.5 * (t / np.where(t < 0, sigma, sigma * (1 + 0.7 * tailing))) ** 2)


def gamma(t: np.ndarray, sigma: float, tailing: float) -> np.ndarray:
    order = 2 + 6 / tailing**2
    scale = sigma * np.hypot(1, 0.7 * tailing) / np.sqrt(order)
    return stats.gamma.pdf(t, order, (1 - order) * scale, scale)


def two_tails(t: np.ndarray, sigma: float, tailing: float) -> np.ndarray:
    quick, slow = (stats.exponnorm.pdf(t, share * tailing, 0, sigma) for share in (0.7, 2.5))
    return 0.85 * quick + 0.15 * slow


def pearson_iv(t: np.ndarray, sigma: float, tailing: float) -> np.ndarray:
    x = t / (2.8 * sigma)
    return (1 + x * x) ** -4.5 * np.exp(1.6 * tailing * np.arctan(x))


SHAPES = (log_normal, two_half_gaussians, gamma, two_tails, pearson_iv)
STEPS_S = (0.05, 0.1, 0.5, 0.8)  # at 0.8 s the narrowest peaks have six points from foot to foot


def load_exam(description: str | None) -> ModuleType:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--shared", type=Path, default=Path(__file__).resolve().parents[2] / "shared")
    sys.path.insert(0, str(parser.parse_args().shared / "tools"))
    return importlib.import_module("integration_exam")


def with_errors(truth: pd.DataFrame, peaks: pd.DataFrame) -> pd.DataFrame:
    """The peaks that are truly there, with their error in percent. A miss counts as 100."""
    table = truth[truth["true_area"] > 0][["injection", "peak", "kind", "true_area"]].merge(peaks)
    return table.assign(error=(100 * (table["area"].fillna(0) / table["true_area"] - 1).abs()).clip(upper=100))


def sit(exam: ModuleType, label: str, seed: int, **options: object) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as scratch:
        truth = exam.write_batch(Path(scratch) / "exam", seed, **options)
        peaks = aliquot.process_batch(Path(scratch) / "exam").peaks
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exam.score(truth, peaks)
    table = with_errors(truth, peaks)
    print(f"{label:20} {printed.getvalue().splitlines()[-1]}; {flag_rates(table)}", flush=True)
    return table


def flag_rates(table: pd.DataFrame) -> str:
    wrong, right = (table["needs_review"][is_wrong] for is_wrong in (table.error > WRONG_PCT, table.error <= WRONG_PCT))
    return f"flagged {wrong.sum()} of {len(wrong)} wrong peaks and {100 * right.mean():.1f} % of the others"


def main() -> None:
    exam = load_exam(__doc__)
    seeds = pd.concat(sit(exam, f"seed {seed}", seed) for seed in range(1, 11))
    print(seeds.groupby("kind")["error"].quantile([0.5, 0.95]).unstack().round(2))
    print(f"ten seeds: median {seeds['error'].median():.2f} %, {flag_rates(seeds)}")
    for seed, shape in enumerate(SHAPES, 11):
        sit(exam, shape.__name__, seed, shape=shape)
    for seed, step_s in enumerate(STEPS_S, 21):
        sit(exam, f"a point each {step_s} s", seed, step_s=step_s)


if __name__ == "__main__":
    main()
