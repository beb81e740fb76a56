"""Numbers that come with a unit: durations, percentages and money."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

SECONDS = "a duration"
CURRENCIES = tuple("$€£¥₹")

_SECONDS_IN = {
    **dict.fromkeys(["w", "week", "weeks"], 604_800),
    **dict.fromkeys(["d", "day", "days"], 86_400),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], 3600),
    **dict.fromkeys(["m", "min", "mins", "minute", "minutes"], 60),
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1),
    **{"ms": 1e-3, "us": 1e-6, "\xb5s": 1e-6, "\u03bcs": 1e-6, "ns": 1e-9},
}
_AMOUNT = r"\d+(?:\.\d+)?"
_PART = rf"({_AMOUNT}) ?({'|'.join(sorted(_SECONDS_IN, key=len, reverse=True))})"
_PARTS = re.compile(rf"(?:{_PART},? ?){{1,6}}", re.ASCII)
# As pandas, Python and Slurm write them. Two fields are minutes and seconds.
_CLOCK = re.compile(
    r"(?:(-?\d+) days?,? \+?|(\d+)-)?(?:(\d+):(?=\d\d:))?(\d+):([0-5]\d(?:\.\d+)?)", re.ASCII
)
_ISO = re.compile(rf"P(?:(\d+)D)?T(?=\d)(?:(\d+)H)?(?:(\d+)M)?(?:({_AMOUNT})S)?", re.ASCII)
_SIGNED = re.compile(r"([+-]?)(?:([$€£¥₹])\s?(.+)|(.+?)\s?([%$€£¥₹]))")
_LONGEST_QUANTITY = 64  # characters; longer text is not worth matching


class Quantity(NamedTuple):
    number: str  # as it was written, or for a duration as Python writes its seconds
    unit: str


def split_unit(cell: str) -> Quantity | None:
    if len(cell) > _LONGEST_QUANTITY:
        return None
    if signed := _SIGNED.fullmatch(cell):
        return Quantity(signed[1] + (signed[3] or signed[4]), signed[2] or signed[5])
    seconds = _seconds(cell)
    return None if seconds is None else Quantity(repr(seconds), SECONDS)


def _seconds(cell: str) -> float | None:
    if clock := _CLOCK.fullmatch(cell):
        fields = [clock[1] or clock[2], *clock.groups()[2:]]
    elif iso := _ISO.fullmatch(cell):
        fields = list(iso.groups())
    elif _PARTS.fullmatch(cell) and not re.fullmatch(rf"{_AMOUNT} ?[mw]|\d+d", cell):
        # Alone, 5m may be metres, 5w watts, and 2d a name.
        parts = re.findall(_PART, cell)
        return _total((amount, _SECONDS_IN[unit]) for amount, unit in parts)
    else:
        return None
    return _total(zip(fields, (86_400, 3600, 60, 1), strict=True))


def _total(parts: Iterable[tuple[str | None, float]]) -> float:
    """Sum the parts with one rounding, so that 9 ms is the same as 0.009 s."""
    return float(sum(Decimal(amount or 0) * Decimal(str(size)) for amount, size in parts))
