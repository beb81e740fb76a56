"""Optuna: ``study.optimize(objective, callbacks=[ArchiveCallback(archive)])``."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..archive import StreamArchive
from ..arguments import as_names, as_vector
from ..extras import require
from .recorder import Recorder

__all__ = ["ArchiveCallback"]

_optuna = require("optuna", "optuna")


class ArchiveCallback:
    """An Optuna callback that offers each finished trial to `archive`.

    The payload is ``{"number": ..., "params": ...}``. `decisions` names the numeric parameters
    that make up the decision vector, if one is wanted. With ask and tell, call it yourself as
    ``callback(study, study.tell(trial, values))``.
    """

    def __init__(self, archive: StreamArchive, *, decisions: Iterable[str] | None = None) -> None:
        self._recorder = Recorder(archive, "the study")
        self._decisions = as_names(decisions, "decisions")

    def __call__(self, study: Any, trial: Any) -> None:
        maximize = _optuna.study.StudyDirection.MAXIMIZE
        self._recorder.follow([direction == maximize for direction in study.directions])
        if trial.state != _optuna.trial.TrialState.COMPLETE:
            self._recorder.record_failure()
            return
        x = None
        if self._decisions is not None:
            if missing := [name for name in self._decisions if name not in trial.params]:
                raise ValueError(
                    f"decisions names {missing}, which trial {trial.number} did not suggest; "
                    f"choose from {list(trial.params)}"
                )
            x = as_vector([trial.params[name] for name in self._decisions], "decisions")
        payload = {"number": trial.number, "params": dict(trial.params)}
        self._recorder.record(trial.values, x, payload, _violation(trial))


def _violation(trial: Any) -> float:
    if hasattr(trial, "constraints"):
        values = list(trial.constraints.values())
    else:  # where older versions' samplers store the result of constraints_func
        values = trial.system_attrs.get("constraints") or []
    return float(np.max(values, initial=0.0))
