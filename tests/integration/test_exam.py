"""The shared exams, which hold the integrator to known areas."""

import importlib

import numpy as np
import pytest

import aliquot


@pytest.fixture
def tool(shared, monkeypatch):
    monkeypatch.syspath_prepend(shared / "tools")
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    return importlib.import_module


def test_the_exam_is_passed_and_its_wrong_peaks_are_flagged(tool, tmp_path):
    exam = tool("integration_exam")
    truth = exam.write_batch(tmp_path / "exam", seed=3)
    peaks = aliquot.process_batch(tmp_path / "exam").peaks
    assert exam.score(truth, peaks)
    present = truth[truth["true_area"] > 0].merge(peaks, on=["injection", "peak"])
    is_wrong = (present["area"].fillna(0) / present["true_area"] - 1).abs() > 0.1
    assert present["needs_review"][is_wrong].sum() >= 0.9 * is_wrong.sum()
    assert present["needs_review"][~is_wrong].mean() <= 0.05


def test_the_exam_is_passed_with_another_shape_and_rate(tool, tmp_path):
    def two_half_gaussians(time, sigma, tailing):
        return np.exp(-0.5 * (time / np.where(time < 0, sigma, sigma * (1 + 0.7 * tailing))) ** 2)

    assert tool("integration_exam").sit(tmp_path / "exam", seed=4, shape=two_half_gaussians, step_s=0.6)


def test_the_matrix_exam_is_passed_with_honest_uncertainties(tool, shared, tmp_path, monkeypatch):
    exam, covered = tool("matrix_exam"), []
    mark = exam.mark

    def mark_and_note(truth, batch):
        marks = mark(truth, batch)
        both = marks[marks["worst_pct"] <= exam.FAIR_PCT].query(
            "true_area > 0 and kind not in ('pair sum', 'reference')"
        )
        both = both.merge(batch.peaks[["injection", "peak", "area_uncertainty"]])
        covered.extend((both["area"] - both["true_area"]).abs() <= 2 * both["area_uncertainty"])
        return marks

    monkeypatch.setattr(exam, "mark", mark_and_note)
    assert exam.sit(tmp_path, shared, [1, 2, 3], [kind for kind in exam.BARS if kind != "pair sum"])
    assert 0.93 < np.mean(covered) < 0.98


@pytest.mark.parametrize("seed", [1, 2])
def test_traces_that_mislead_give_no_silently_wrong_result(tool, tmp_path, seed):
    exam = tool("mishap_exam")
    assert exam.sit({"traces": exam.GROUPS["traces"]}, tmp_path, seed)
