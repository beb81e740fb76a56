import pickle

import numpy as np
from models import Model

from epsstream import StreamArchive


def test_optuna(options, tmp_path):
    import optuna

    from epsstream.integrations.optuna import ArchiveCallback

    model, archive = Model(options), StreamArchive(**options)

    def objective(trial):
        if trial.number % 10 < 2:
            model.expected.add([np.nan] * 2, [0, 0])
            raise optuna.TrialPruned if trial.number % 2 else ZeroDivisionError
        f, violation = model([trial.suggest_float(name, 0, 1) for name in "ab"])
        trial.suggest_categorical("kind", ["steel", "wood"])
        if hasattr(trial, "set_constraint"):
            trial.set_constraint("reach", violation)
        else:  # what older versions' samplers do with the result of constraints_func
            trial.storage.set_trial_system_attr(trial._trial_id, "constraints", [violation])
        return f

    study = optuna.create_study(
        directions=["minimize", "maximize"], sampler=optuna.samplers.RandomSampler(1)
    )
    callback = ArchiveCallback(archive, decisions=["a", "b"])
    study.optimize(objective, 2, catch=[ZeroDivisionError], callbacks=[callback])
    assert pickle.loads(pickle.dumps(archive)).stats == archive.stats == model.expected.stats
    study.optimize(objective, 100, catch=[ZeroDivisionError], callbacks=[callback])
    model.check(archive)
    archive.save(tmp_path / "study.npz")
    for number, payload in zip(archive.members.ids, archive.members.payloads, strict=True):
        assert payload == {"number": number, "params": study.trials[number].params}
