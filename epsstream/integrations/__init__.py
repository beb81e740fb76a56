"""Attaches an archive to another optimiser, so that it sees every evaluated point.

`watch` and `watch_map` serve any optimiser. Each of the modules `pymoo`, `optuna`, `platypus` and
`deap` needs the extra of the same name, and gives its senses to an unused archive that maximises
nothing. An evaluation that failed, or gave NaN or inf, is counted as invalid.
"""

from .watching import watch, watch_map

__all__ = ["watch", "watch_map"]
