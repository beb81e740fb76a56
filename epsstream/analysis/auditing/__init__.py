"""Checks an archive's guarantees against its stream, with plain numpy and scipy's own queries."""

from .replay import audit
from .results import AuditReport, Check

__all__ = ["AuditReport", "Check", "audit"]
