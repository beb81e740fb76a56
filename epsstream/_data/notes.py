"""What the sources of an archive's points have said about them. It is saved as JSON."""

from typing import Any, TypedDict


class Notes(TypedDict, total=False):
    tables: dict[str, dict[str, Any]]  # per file: its column `names`, `style` and `decimal` mark
    payloads_are_designs: bool  # they are records, or an optimiser's own objects
