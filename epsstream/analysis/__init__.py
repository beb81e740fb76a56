"""Tools for examining an archive: distances, size bounds, an audit, plots and a report."""

from .auditing import AuditReport, Check, audit
from .bounds import decision_size_bound, delta_for_size, delta_x_for_size, size_bound
from .distances import front_moved, hausdorff_distance, semi_distance
from .plots import plot_decisions, plot_objectives, plot_parallel, plot_progress
from .report import write_report

__all__ = [
    "AuditReport",
    "Check",
    "audit",
    "decision_size_bound",
    "delta_for_size",
    "delta_x_for_size",
    "front_moved",
    "hausdorff_distance",
    "plot_decisions",
    "plot_objectives",
    "plot_parallel",
    "plot_progress",
    "semi_distance",
    "size_bound",
    "write_report",
]
