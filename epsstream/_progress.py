"""The progress bar."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

REFRESH_SECONDS = 0.1  # as tqdm's own


@contextmanager
def progress_bar(
    shown: bool, total: int | None, done: int = 0, unit: str = "points"
) -> Iterator[Callable[..., None]]:
    """Give a function to call with the number of new points, of members, and any remark."""
    if not shown:
        yield lambda *_: None
        return
    from tqdm import tqdm  # here, to keep the package's import quick

    with tqdm(total=total, initial=done, unit=f" {unit}", unit_scale=True) as bar:

        def advance(points: int, members: int | None = None, remark: str = "") -> None:
            if members is not None:
                bar.set_postfix_str(f"{members:,} members{remark}", refresh=False)
            bar.update(points)

        yield advance
