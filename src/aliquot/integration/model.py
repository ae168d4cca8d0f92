"""What the standards have shown of a peak."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from aliquot.basics.traces import Floats
from aliquot.batch.target import Target
from aliquot.integration.kernels.shape import (
    APEX_POINT,
    BASIS,
    DISTANCES,
    GAUSSIAN_KNOT,
    KNOT_COUNT,
    POINTS_PER_WIDTH,
    TABLE_SIZE,
    tabulate,
)

FOOT_AREA_SHARE = 0.003  # of a shape's area lies beyond each of its feet

DETAIL_DISTANCES = np.arange(-3, 6, 1 / 8)  # from the apex, in widths

# The targets that co-elute with a peak and show on its ions: by name and m/z, the area over that on their quantifier.
Guests = dict[str, dict[str, float]]

_KNOTS_FROM_SPLINE = np.linalg.pinv(BASIS)


@dataclass(frozen=True)
class PeakModel:
    """One peak, or one isomer of a cluster. Times are those of an injection without drift."""

    rt_s: float  # NaN where neither the method nor a standard gives it
    width_s: float  # at half height
    knots: tuple[float, ...] = (GAUSSIAN_KNOT,) * KNOT_COUNT  # see `kernels.shape`
    is_learned: bool = False  # False: the shape is a guess
    rt_spread_s: float = 0.0  # the standard deviation among the standards
    heights: tuple[float, ...] = ()  # the least and the median among them, and the greatest that keeps its shape
    ion_ratios: dict[str, float] = field(default_factory=dict)  # a qualifier's area over the main ion's, by its m/z
    ion_lags_s: dict[str, float] = field(default_factory=dict)  # see `lags`
    half_span_s: float = 0.0  # of a cluster that is integrated between two times; `rt_s` is their middle
    is_moved: bool = False  # the standards show it far from the method's time
    misfit: float = 0.01  # how far a peak strays from the shape, as a share of its height
    details: tuple[float, ...] = ()  # what the standards add to that shape, at `DETAIL_DISTANCES`
    system_peak: tuple[float, ...] = ()  # the largest beside it: how much later it is, and its height
    guests: Guests = field(default_factory=dict)


Models = dict[str, tuple[PeakModel, ...]]  # by target


class Part(NamedTuple):
    """One peak of a fit: a target, one of its isomers, or a guest."""

    target: Target
    model: PeakModel


def models_to_json(models: Sequence[PeakModel]) -> str:
    return json.dumps([vars(model) | {"rt_s": None if math.isnan(model.rt_s) else model.rt_s} for model in models])


def models_from_json(text: str) -> tuple[PeakModel, ...]:
    def one(stored: dict) -> PeakModel:
        rt_s = math.nan if stored["rt_s"] is None else stored["rt_s"]
        tuples = {name: tuple(values) for name, values in stored.items() if isinstance(values, list)}
        return PeakModel(**stored | tuples | {"rt_s": rt_s})

    return tuple(map(one, json.loads(text)))


def shape_tables(knots: Floats) -> Floats:
    """A table of the shape for each row of knots."""
    tables = np.empty((len(knots), TABLE_SIZE))
    for row, table in zip(knots, tables, strict=True):
        tabulate(row, table)
    return tables


def model_tables(models: Sequence[PeakModel]) -> Floats:
    """The same for each model, with its details."""
    tables = shape_tables(np.array([model.knots for model in models]))
    for table, model in zip(tables, models, strict=True):
        if model.details:
            np.maximum(table + np.interp(DISTANCES, DETAIL_DISTANCES, model.details, left=0, right=0), 0, out=table)
    return tables


def shape_reach(tables: Floats) -> tuple[Floats, Floats]:
    """How far each shape's feet lie before and after its apex, in widths."""
    share = np.cumsum(tables, axis=1) / tables.sum(axis=1, keepdims=True)
    return -DISTANCES[(share > FOOT_AREA_SHARE).argmax(axis=1)], DISTANCES[(share > 1 - FOOT_AREA_SHARE).argmax(axis=1)]


def half_areas(tables: Floats) -> tuple[Floats, Floats]:
    """Each shape's area before and after its apex."""
    front, back = tables[:, :APEX_POINT].sum(axis=1), tables[:, APEX_POINT + 1 :].sum(axis=1)
    return (front + 0.5) / POINTS_PER_WIDTH, (back + 0.5) / POINTS_PER_WIDTH


def with_unit_width(knots: Floats, skew: float) -> tuple[Floats, float]:
    """The same shape with a width of 1 at half height, and the width that it had. `skew` is the fit's."""
    table, shrinking = shape_tables(knots[None])[0], (1 + np.exp([skew, -skew])) / 2  # of the front and the back
    front = np.interp(0.5, table[: APEX_POINT + 1], DISTANCES[: APEX_POINT + 1])
    back = np.interp(-0.5, -table[APEX_POINT:], DISTANCES[APEX_POINT:])
    width = float(back / shrinking[1] - front / shrinking[0])
    scales, sides = width * shrinking, [APEX_POINT, TABLE_SIZE - APEX_POINT]
    spline = np.interp(DISTANCES * scales.repeat(sides), DISTANCES, BASIS @ knots) + np.log(scales).repeat(sides)
    return _KNOTS_FROM_SPLINE @ spline, width
