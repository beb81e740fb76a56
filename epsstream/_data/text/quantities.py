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
_UNITS = "|".join(sorted(_SECONDS_IN, key=len, reverse=True))
# Its number is only cut out here, since the file's other cells say what a comma or a point means.
_ONE_PART = re.compile(rf"([+-]?[\d.,][\d.,'\u2019\s]*?(?:[eE][+-]?\d+)?)\s?({_UNITS})")
_NO_DURATION = re.compile(r".*[\d.,\s][mw]|[\deE]+d")  # 5m may be metres, 5w watts, and 2d a name
_AMOUNT = r"\d+(?:[.,]\d+)?"
_PART = rf"({_AMOUNT}) ?({_UNITS})"
# Only the first part can have thousands, so a comma in a later one is a decimal mark.
_PARTS = re.compile(rf"(?!\d+,)(?:{_PART},? ?){{1,6}}", re.ASCII)
# As pandas, Python and Slurm write them. Two fields are minutes and seconds.
_CLOCK = re.compile(
    r"(?:(-?\d+) days?,? \+?|(\d+)-)?(?:(\d+):(?=\d\d:))?(\d+):([0-5]\d(?:[.,]\d+)?)", re.ASCII
)
_ISO = re.compile(rf"P(?:(\d+)D)?T(?=\d)(?:(\d+)H)?(?:(\d+)M)?(?:({_AMOUNT})S)?", re.ASCII)
_SIGNED = re.compile(r"([+-]?)(?:([$€£¥₹])\s?(.+)|(.+?)\s?([%$€£¥₹]))")
_BARE = re.compile(r"[\d.,eE+-]*")  # as most cells are, and quicker to rule out than the others
_LONGEST_QUANTITY = 64  # characters; longer text is not worth matching
_DECIMALS = 30  # of a sum of seconds: far more than any clock gives


class Quantity(NamedTuple):
    number: str  # as it was written, or the seconds of a duration that has several parts
    unit: str
    size: float = 1  # of the unit that was written, in seconds


def split_unit(cell: str) -> Quantity | None:
    if len(cell) > _LONGEST_QUANTITY or _BARE.fullmatch(cell):
        return None
    if signed := _SIGNED.fullmatch(cell):
        return Quantity(signed[1] + (signed[3] or signed[4]), signed[2] or signed[5])
    if (part := _ONE_PART.fullmatch(cell)) and not _NO_DURATION.fullmatch(cell):
        return Quantity(part[1], SECONDS, _SECONDS_IN[part[2]])
    if part or (seconds := _seconds(cell)) is None:
        return None
    # With no decimal mark, it reads the same in every file.
    return Quantity(f"{seconds.scaleb(_DECIMALS):.0f}e-{_DECIMALS}", SECONDS)


def _seconds(cell: str) -> Decimal | None:
    if clock := _CLOCK.fullmatch(cell):
        fields = [clock[1] or clock[2], *clock.groups()[2:]]
    elif iso := _ISO.fullmatch(cell):
        fields = list(iso.groups())
    elif _PARTS.fullmatch(cell):
        return sum_of((amount, _SECONDS_IN[unit]) for amount, unit in re.findall(_PART, cell))
    else:
        return None
    return sum_of(zip(fields, (86_400, 3600, 60, 1), strict=True))


def sum_of(parts: Iterable[tuple[str | None, float]]) -> Decimal:
    """Sum amounts times their sizes in decimal, so that 9 ms is the same as 0.009 s."""
    terms = (Decimal(text.replace(",", ".")) * Decimal(str(size)) for text, size in parts if text)
    return sum(terms, Decimal())
