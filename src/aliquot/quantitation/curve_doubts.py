"""Doubt that reaches a reading from the standards: one that reads back wrong, or one that is in doubt itself."""

import math
from collections.abc import Iterator

from aliquot.batch.model import Batch
from aliquot.calibration.fitted import FittedCurve
from aliquot.quantitation.suspects import Suspects, origin_of
from aliquot.schema.calibration import PointRow
from aliquot.schema.results import CheckRow
from aliquot.schema.review import DoubtOrigin

# A doubt that cannot move a result by this share is within the repeatability of any of these methods.
MATERIAL_SHARE = 0.05
_PULLED_SHARE = 2 * MATERIAL_SHARE  # the two nearest standards have their own scatter
_MOST_SIZED_PCT = 50  # standards that may on average be further off than one may read back vouch for nothing


class CurveDoubts:
    """For one curve. Sizes are concentrations in the vial."""

    def __init__(self, batch: Batch, calibration: FittedCurve, suspects: Suspects) -> None:
        name = calibration.row["analyte"]
        analyte = batch.method.part_of.get(name, name)
        self._calibration, self._origins = calibration, list[DoubtOrigin]()
        sound, moves_pct = [], []
        for point in calibration.points:
            if point["source_batch"] == batch.id:
                origins = [
                    each.origin for each in suspects.of(point["injection"], analyte, batch.plan.curves[analyte][name])
                ]
            else:
                cause = f"{point['injection']} of {point['source_batch']}: {point['doubt']}"
                origins = [DoubtOrigin(kind="peak", cause=cause, injection="", peak=name)] * bool(point["doubt"])
            self._origins += [
                each | {"cause": f"The curve rests on a doubtful standard. {each['cause']}"} for each in origins
            ]
            sound += [] if origins else [point]
            moves_pct += [point["doubt_pct"] if each["kind"] == "peak" else math.nan for each in origins]
        self.has_doubtful_standard = bool(self._origins)
        is_sized = bool(moves_pct) and all(0 < each < 100 for each in moves_pct)
        self._extremes = _extreme_curves(calibration) if is_sized else []
        # Where most standards are in doubt, the others cannot vouch for them.
        is_vouched_for = 2 * len(sound) > len(calibration.points)
        self._without = calibration.through(sound) if self._origins and is_vouched_for else None

    def at(self, y: float, concentration: float, misfit: CheckRow | None) -> Iterator[DoubtOrigin]:
        """`y` is 0 where there is no peak. `misfit` is the curve's failed `back_calculated_error`."""
        if misfit and y > 0:
            nearest, point = self._calibration.by_nearest_standards(y), self._wrong_standard_near(y, misfit)
            if point:
                error = "no value" if math.isnan(point["error_pct"]) else f"{point['error_pct']:+.0f} %"
                cause = f"The standard {point['injection']} reads back wrong ({error}) in this part of the range"
                yield (
                    origin_of(misfit)
                    | {"cause": cause, "injection": point["injection"]}
                    | between(concentration, nearest)
                )
            elif abs(concentration - nearest) > _PULLED_SHARE * nearest and y <= self._calibration.levels[-1][1]:
                cause = f"The standard {misfit['detail']} reads back wrong, and pulls the curve off the standards here"
                yield (
                    origin_of(misfit)
                    | {"cause": cause, "injection": misfit["detail"]}
                    | between(concentration, nearest)
                )
        if not self._origins:
            return
        if self._without is None and self._extremes:
            ends = [max(each.concentration(y), 0) for each in self._extremes] if y > 0 else []
            if ends and math.isfinite(concentration):
                below, above = max(concentration - min(ends), 0), max(max(ends) - concentration, 0)
                count = len(self._origins)
                yield from (each | {"below": below / count, "above": above / count} for each in self._origins)
        elif self._without is None or self._without.curve is None:
            yield from (each | {"below": concentration, "above": math.inf} for each in self._origins)
        elif y > 0 and math.isfinite(concentration):
            other = max(self._without.concentration(y), 0)
            if abs(other - concentration) > MATERIAL_SHARE * concentration:
                yield from (each | between(concentration, other) for each in self._origins)

    def _wrong_standard_near(self, y: float, misfit: CheckRow) -> PointRow | None:
        """A standard's part of the range reaches to the levels on either side. It is told by the response."""
        calibration = self._calibration
        for point in calibration.points:
            if point["x"] and not (point["error_pct"] >= misfit["low"] and point["error_pct"] <= misfit["high"]):
                own = point["x"] * calibration.standard_concentration
                under = max((response for level, response in calibration.levels if level < own), default=0)
                over = min((response for level, response in calibration.levels if level > own), default=math.inf)
                if min(under, point["y"]) < y < max(over, point["y"]) or y == point["y"]:
                    return point
        return None


def _extreme_curves(calibration: FittedCurve) -> list[FittedCurve]:
    """With each doubtful standard at the least that it can be, and at the most. None where that says too little."""
    points = calibration.points
    if not sum(point["doubt_pct"] for point in points) <= _MOST_SIZED_PCT * len(points):
        return []
    moved = (
        [point | {"y": point["y"] * (1 + sign * point["doubt_pct"] / 100)} for point in points] for sign in (-1, 1)
    )
    return [calibration.through(each) for each in moved]


def between(concentration: float, other: float) -> DoubtOrigin:
    """The size of a doubt that could turn the one into the other."""
    if not math.isfinite(concentration):
        return {"below": 0.0, "above": 0.0}
    return {"below": max(concentration - other, 0), "above": max(other - concentration, 0)}
