"""Reads results files as sources of points."""

from .table import Table

__all__ = ["Table"]
