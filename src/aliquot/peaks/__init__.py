"""Integration: from traces to peaks.

`batch` leads the way. `learning` takes each peak's time and shape from the standards, `injection` seeks the peaks
in one injection after `drift` has corrected their times, and `kernels` measures each of them.
"""

from typing import TYPE_CHECKING, Any

from aliquot.peaks.target import Target

if TYPE_CHECKING:
    from aliquot.peaks.batch import integrate_batch, survey_peaks

__all__ = ["Target", "integrate_batch", "survey_peaks"]


def __getattr__(name: str) -> Any:
    # Numba takes a second to import, and a batch of peak tables never needs it.
    if name in __all__:
        from aliquot.peaks import batch

        return getattr(batch, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
