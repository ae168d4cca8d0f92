"""Units of time, as files spell them."""

import re

_SECONDS_PER = {
    0.001: "ms msec millisecond milliseconds",
    1.0: "s sec secs second seconds sek sekunden secondes seconden segundos",
    60.0: "min mins minute minutes minuten minutos",
    3600.0: "h hr hour hours",
}
_BY_WORD = {word: seconds for seconds, words in _SECONDS_PER.items() for word in words.split()}


def seconds_per(label: str) -> float | None:
    """Seconds in the unit that a label names: `Time (min)`, `time_s`, `TimeMin`, `Time-Sec`."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", label).casefold())
    return next((_BY_WORD[word] for word in reversed(words) if word in _BY_WORD), None)
