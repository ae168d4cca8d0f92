"""Numbers as they are printed."""

from decimal import ROUND_HALF_EVEN, Context, Decimal
from functools import cache


def as_given(value: float) -> str:
    """A number in plain digits, without the noise that binary arithmetic leaves in its last places."""
    return format(Decimal(f"{value:.13g}"), "f")


@cache
def _context(figures: int, rounding: str) -> Context:
    return Context(prec=figures, rounding=rounding)


def significant(value: float, figures: int, rounding: str = ROUND_HALF_EVEN) -> str:
    """Rounds the decimal value, and keeps trailing zeros: 12 to three figures is `12.0`."""
    rounded = _context(figures, rounding).create_decimal(f"{value:.13g}")
    if not rounded:
        return "0"
    return format(rounded.quantize(Decimal(1).scaleb(rounded.adjusted() - figures + 1)), "f")
