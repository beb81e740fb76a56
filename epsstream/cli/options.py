"""Options that several commands have."""

import argparse
import errno
import glob
import math
import os
from collections.abc import Sequence
from typing import Any, NamedTuple, get_args

import numpy as np

from .._core import BY_DESIGNS, Exclusion
from .._data import Floats, in_order
from .._storage.autosave import DEFAULT_SECONDS


class Tolerance(NamedTuple):
    """A list of numbers as typed, some of which may be percentages of a range."""

    text: str
    numbers: list[float]
    percent: list[bool]
    names: tuple[str, ...] = ()  # the names, if the numbers were given by name

    def resolve(
        self, option: str, names: Sequence[str], what: str, ranges: Floats | None = None
    ) -> Any:
        size = len(names)
        if self.names:
            numbers, percent = (
                in_order(dict(zip(self.names, values, strict=True)), names, option, 0)
                for values in (self.numbers, self.percent)
            )
            plain = Tolerance(self.text, numbers, percent).resolve(option, names, what, ranges)
            values = dict(zip(names, np.broadcast_to(plain, size).tolist(), strict=True))
            return {name: values[name] for name in self.names}
        if len(self.numbers) not in (1, size):
            raise ValueError(
                f"{option} {self.text} has {len(self.numbers)} values but there are {size} {what}; "
                "give one value, or one for each"
            )
        if not any(self.percent):
            return self.numbers if len(self.numbers) > 1 else self.numbers[0]
        if ranges is None:
            raise ValueError(f"{option} {self.text}: percentages need a file; give plain numbers")
        return np.where(self.percent, np.divide(self.numbers, 100) * ranges, self.numbers)


def tolerance(text: str) -> Tolerance:
    parts = [word.rpartition("=") for word in text.split(",")]
    names = tuple(name.strip() for name, sign, _ in parts if sign)
    words = [word.strip() for _, _, word in parts]
    if names and len(set(names)) < len(words):
        raise argparse.ArgumentTypeError(f"{text!r} must name each number once, or none")
    try:
        numbers = [float(word.removesuffix("%")) for word in words]
    except ValueError:
        numbers = [math.nan]
    if not all(number >= 0 for number in numbers):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a tolerance; give numbers of at least 0, as in 0.1, 50,0.01 "
            "or cost=50"
        )
    return Tolerance(text, numbers, [word.endswith("%") for word in words], names)


def shares(text: str) -> Tolerance:
    given = tolerance(text)
    numbers = np.where(given.percent, np.divide(given.numbers, 100), given.numbers).tolist()
    if max(numbers) >= 1:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a share below 1; write two percent as 2% or 0.02"
        )
    return Tolerance(text, numbers, [False] * len(numbers), given.names)


def whole_number(text: str) -> int:
    try:
        number = int(text) if text.isdigit() else float(text)
        if number >= 0 and number == int(number):
            return int(number)
    except (ValueError, OverflowError):
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number, such as 1000 or 1e6")


def add_archive_options(parser: argparse.ArgumentParser, default_eps: str, size_help: str) -> None:
    group = parser.add_argument_group(
        "archive", "A tolerance is one number, a list of them, or NAME=NUMBER,..."
    )
    group.add_argument(
        "--eps",
        type=tolerance,
        help=f"how much worse than optimal is kept (default: {default_eps})",
    )
    group.add_argument(
        "--rel-eps", type=shares, help="the same as a share of each value, such as 2%%"
    )
    group.add_argument("--size", type=whole_number, metavar="N", help=size_help)
    group.add_argument(
        "--delta", type=tolerance, help="the spacing (default: a fifth of --eps, or 0 with --size)"
    )
    group.add_argument(
        "--exclusion",
        choices=get_args(Exclusion),
        default="objective",
        help="the space in which the members are spaced (default: objective); local keeps the best "
        "of each region",
    )
    group.add_argument("--delta-x", type=tolerance, help="the spacing in decision space")
    group.add_argument("--checkpoint", metavar="FILE", help="save the archive there as it runs")
    group.add_argument(
        "--checkpoint-every",
        type=float,
        default=DEFAULT_SECONDS,
        metavar="SECONDS",
        help="the time between saves (default: %(default)g)",
    )
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress bar")


def matching_paths(word: str) -> list[str]:
    """Expand * and ?, which the shells of Windows leave to the program."""
    if os.path.lexists(word) or not {"*", "?"} & set(word):
        return [word]
    paths = sorted(glob.glob(word.replace("[", "[[]")))
    # Excel keeps such a hidden file beside each workbook that it has open.
    if paths := [path for path in paths if not os.path.basename(path).startswith("~$")]:
        return paths
    raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), word)


def archive_options(
    arguments: argparse.Namespace,
    objectives: Sequence[str],
    decisions: Sequence[str],
    ranges: Floats | None = None,
) -> dict[str, Any]:
    """Return arguments for StreamArchive. `ranges` covers the objectives and then the decisions."""
    by_designs = arguments.exclusion in BY_DESIGNS
    if arguments.size is not None and arguments.exclusion in ("decision", "none"):
        raise ValueError(
            f"--exclusion is {arguments.exclusion}; with --size, choose objective or both, or local"
        )
    if arguments.size == 0:
        raise ValueError("--size is 0; give the most rows that you want, such as 200")
    if (arguments.delta_x is None) == by_designs and not (
        arguments.exclusion == "both" and arguments.size
    ):
        raise ValueError(
            f"--exclusion is {arguments.exclusion}; give --delta-x if, and only if, it is "
            "decision, both or local"
        )
    options = {"exclusion": arguments.exclusion}
    k = len(objectives)
    for name, names, what, part in [
        ("eps", objectives, "objectives", slice(k)),
        ("rel_eps", objectives, "objectives", slice(k)),
        ("delta", objectives, "objectives", slice(k)),
        ("delta_x", decisions, "decision variables", slice(k, None)),
    ]:
        if (given := getattr(arguments, name)) is not None:
            option, spans = "--" + name.replace("_", "-"), None if ranges is None else ranges[part]
            options[name] = given.resolve(option, names, what, spans)
    return options
