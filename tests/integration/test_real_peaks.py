"""The public batches, against a snapshot of every area and flag.

After a deliberate change, draw the peaks that moved and look at them. Then run this with ALIQUOT_NEW_SNAPSHOT=1.
"""

import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import aliquot

BATCHES = ["chemstation-dad", "chemstation-gcms", "chromeleon-uv", "shimadzu-rid"]
SNAPSHOTS = Path(__file__).parent / "snapshots"


@cache
def peaks_of(folder):
    return aliquot.process_batch(folder).peaks


@pytest.mark.parametrize("batch", BATCHES)
def test_every_area_and_flag_is_as_in_the_snapshot(shared, batch):
    peaks, path = peaks_of(shared / "real" / batch), SNAPSHOTS / f"{batch}.csv"
    if os.environ.get("ALIQUOT_NEW_SNAPSHOT"):
        peaks[["injection", "peak", "area", "needs_review"]].to_csv(path, index=False, float_format="%.5g")
    known = pd.read_csv(path)
    assert peaks[["injection", "peak"]].to_numpy().tolist() == known[["injection", "peak"]].to_numpy().tolist()
    has_moved = ~np.isclose(peaks["area"], known["area"], rtol=0.005, equal_nan=True)
    has_moved |= (peaks["needs_review"] != known["needs_review"]).to_numpy(bool)
    assert not has_moved.any(), known.assign(now=peaks["area"], why=peaks["review_reason"])[has_moved].to_string()


def test_a_peak_that_is_late_while_the_others_are_on_time_is_no_clean_result(shared, tmp_path):
    source = shared / "real" / "shimadzu-rid"
    (tmp_path / "raw").symlink_to(source / "raw")
    (tmp_path / "samples.csv").write_text((source / "samples.csv").read_text())
    (tmp_path / "method.toml").write_text(
        (source / "method.toml").read_text() + "\n[analytes.cellobiose]\nrt_min = 8.93\n"
    )
    levels = (source / "standards.csv").read_text().splitlines()
    sugar = [line.replace("glucose", "cellobiose") for line in levels if "glucose" in line]
    (tmp_path / "standards.csv").write_text("\n".join(levels + sugar))
    late = peaks_of(tmp_path).query("peak == 'cellobiose' and injection in ('F10', 'F11')")
    assert len(late) == 2
    assert (late["needs_review"] | ~(late["rt_min"] > 9.0)).all()


def test_real_runs_that_ended_early_are_flagged(shared):
    peaks = peaks_of(shared / "real" / "chemstation-dad")
    short = set(peaks["injection"][peaks["review_reason"].str.contains("ended earlier")].str[20:])
    assert short >= {"cl_0.5", "cl_0,25"}
    assert not short & {"ba_1", "ba_0.75", "ba_0.5", "ba_0,25", "cl_1", "gradient"}


def test_a_large_peak_that_came_early_is_no_clean_non_detect(shared):
    peaks = peaks_of(shared / "real" / "chemstation-dad").query("peak == 'benzaldehyde'")
    samples = peaks[peaks["injection"].str.fullmatch("2022-01-28.*_ba")]
    assert len(samples) == 6
    assert (samples["needs_review"] | (samples["area"] > 500)).all()


def test_a_small_peak_with_a_top_of_its_own_is_found_on_a_shelf(shared):
    peaks = peaks_of(shared / "real" / "shimadzu-rid").query(
        "peak == 'lactate' and injection in ('B1', 'B2', 'B3', 'B4')"
    )
    assert peaks["area"].between(4000, 7000).sum() == 4
