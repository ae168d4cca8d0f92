"""Synthetic standards with a peak that is the same at every level: the solvent's, or another of the system."""

import numpy as np
import pytest

from support.traces import LEVELS, Bench, area, peak, target


def test_a_rider_on_the_solvents_tail_is_the_target_and_the_solvent_is_not():
    solvent = peak(186, 50_000, sigma=1.5, tailing=4)
    bench = Bench(target("A", 200), target("IS", 60, is_reference=True))
    bench.standards(lambda height: solvent + peak(200, 10 * height) + peak(60, 400))
    for name, height in {"some": 600, "none": 0}.items():
        bench.inject(name, solvent + peak(200, height) + peak(60, 400))
    found = bench.peaks().xs("A", level="peak")
    assert found["area"].head(4).to_numpy() == pytest.approx([area(h) for h in (1000, 4000, 10_000, 600)], rel=0.06)
    assert not found.loc["none"].area > area(100)


def test_a_system_peak_beside_the_target_is_not_taken_in_the_low_standards():
    found = Bench(target("A", 200)).standards(lambda height: peak(200, height) + peak(204.6, 2500)).peaks()
    assert found["area"].to_numpy() == pytest.approx([area(height) for height in LEVELS.values()], rel=0.06)


@pytest.mark.parametrize(("method_s", "is_surrogate"), [(200, False), (203.5, True)])
def test_a_compound_that_is_held_at_one_level_keeps_its_peak(method_s, is_surrogate):
    bench = Bench(target("A", method_s, is_surrogate=is_surrogate))
    found = bench.standards(lambda height: peak(200, 3000) + peak(206.5, height / 10)).peaks()
    assert np.allclose(found["area"], area(3000), rtol=0.02)
