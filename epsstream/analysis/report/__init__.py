"""A page for exploring the members. It needs the extra `report`."""

from .page import Report, write_report

__all__ = ["Report", "write_report"]
