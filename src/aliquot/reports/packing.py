"""How data travels inside a page: JSON and binary arrays, deflated, in base64. assets/common/unpack.js reads it.

Base64 also means that no text of a user's can end the element that holds it.
"""

import base64
import json
import zlib
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

Packable = dict[str, Any]

_MOST_STEPS = 2**30  # so that the difference of any two values fits 32 bits


def pack(content: Packable) -> str:
    """`content` is JSON, in which numpy arrays and the results of this module's other functions may stand."""
    binary = bytearray()

    def stow(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if not isinstance(value, np.ndarray):
            raise TypeError(f"a page cannot hold a {type(value).__name__}")
        offset = len(binary)
        # All the first bytes, then all the second ones: numbers deflate far better that way.
        binary.extend(np.ascontiguousarray(value).view(np.uint8).reshape(-1, value.itemsize).T.tobytes())
        return {"$array": [value.dtype.name, offset, len(value)]}

    header = json.dumps(content, default=stow, allow_nan=False, separators=(",", ":")).encode("ascii")
    deflated = zlib.compress(len(header).to_bytes(4, "little") + header + binary, level=3)
    return base64.b64encode(deflated).decode("ascii")


def columns(frame: pd.DataFrame, time_zone: str = "UTC") -> Packable:
    """A frame that arrives as one array for each column. Text arrives as `{names, codes}`."""
    return {str(name): _column(values, time_zone) for name, values in frame.items()}


def records(frame: pd.DataFrame, time_zone: str = "UTC") -> Packable:
    """A frame that arrives as a list of objects, with null for an absent value."""
    flags = [name for name, values in frame.items() if pd.api.types.is_bool_dtype(values)]
    return {"$records": columns(frame, time_zone), "flags": flags, "length": len(frame)}


def curve(values: ArrayLike, step: float) -> Packable:
    """Finite values that are only drawn, to the nearest `step`. A trace takes about a byte for each point."""
    numbers = np.asarray(values, dtype=np.float64)
    if not len(numbers):
        return {"$steps": np.zeros(0, np.uint32), "origin": 0, "step": 1}
    step = max(step, float(numbers.max() - numbers.min()) / _MOST_STEPS) or 1.0
    rises = np.rint((numbers - numbers[0]) / step).astype(np.int32)
    rises[1:] -= rises[:-1].copy()
    # The sign goes to the lowest bit, which leaves the high bytes of small falls at zero.
    return {"$steps": ((rises << 1) ^ (rises >> 31)).view(np.uint32), "origin": float(numbers[0]), "step": step}


def clock_ms(times: pd.Series, time_zone: str = "UTC") -> NDArray[np.float64]:
    """Times as a clock in that zone shows them, in ms since 1970. Pages print these as they are, in any browser."""
    if times.dt.tz is not None:
        times = times.dt.tz_convert(time_zone).dt.tz_localize(None)
    return ((times - pd.Timestamp(0)) / pd.Timedelta(milliseconds=1)).to_numpy(np.float64, na_value=np.nan)


def _column(values: pd.Series, time_zone: str) -> Any:
    if pd.api.types.is_bool_dtype(values):
        return values.astype("Int8").to_numpy(np.int8, na_value=-1)
    if pd.api.types.is_datetime64_any_dtype(values):
        return clock_ms(values, time_zone)
    if values.dtype in (np.float32, np.int32):
        return values.to_numpy()
    if pd.api.types.is_numeric_dtype(values):
        return values.to_numpy(np.float64, na_value=np.nan)
    codes, names = pd.factorize(values, use_na_sentinel=False)
    texts = [name if isinstance(name, str) else "" for name in names.tolist()]
    return {"names": texts, "codes": codes.astype(np.min_scalar_type(len(texts)))}
