import pickle
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import DEADLINE
from models import Model

from epsstream import Stats, StreamArchive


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


@pytest.fixture(scope="module")
def study():
    import optuna

    def objective(trial):
        rate = trial.suggest_float("rate", 1e-5, 1e-1, log=True)
        if trial.suggest_categorical("kind", ["adam", "sgd", None]) is None:
            return np.inf, 0
        if trial.params["kind"] == "sgd":
            trial.suggest_float("momentum", 0, 1)
        return np.log10(rate), np.log10(rate)

    study = optuna.create_study(
        directions=["minimize", "maximize"], sampler=optuna.samplers.RandomSampler(1)
    )
    with warnings.catch_warnings(action="ignore"):  # metric names are experimental
        study.set_metric_names(["error", "speed"])
    study.optimize(objective, 90)
    study.ask()
    return study


@pytest.mark.parametrize(
    "more", [{}, {"exclusion": "both"}, {"decisions": ["kind", "momentum", "rate"]}]
)
def test_one_call_takes_a_study_with_its_names(study, more, tmp_path):
    from epsstream.integrations.optuna import from_study

    from_study(study, eps=0.1, max_size=500, **more).save(tmp_path / "study.npz")
    archive = StreamArchive.load(tmp_path / "study.npz")
    failed = sum(trial.params.get("kind", "") is None for trial in study.trials)
    assert archive.stats == Stats(seen=90, admitted=90 - failed, invalid=failed)
    members = archive.members
    assert (members.objective_names, members.maximize) == (("error", "speed"), (False, True))
    assert sorted(family.ranges()["kind"] for family in members.families()) == [("adam",), ("sgd",)]
    assert members[members.objectives[:, 0] < -3].ranges()["rate"].share == pytest.approx(0.5, 0.2)
    row = members.to_pandas(details=True).iloc[0]
    assert row.rate == study.trials[row.number].params["rate"]


def test_an_unknown_parameter_is_named(study):
    from epsstream.integrations.optuna import from_study

    with pytest.raises(ValueError, match=r"decisions names \['rat'\].*'rate'"):
        from_study(study, decisions=["rat"])


@pytest.mark.slow
def test_threads_may_race_to_set_the_senses():
    import optuna

    from epsstream.integrations.optuna import ArchiveCallback

    study = optuna.create_study(directions=["minimize", "maximize"])
    study.optimize(lambda trial: [trial.suggest_float("x", 0, 1)] * 2, 4)
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            for _ in range(150):
                callback = ArchiveCallback(archive := StreamArchive())
                list(pool.map(callback, [study] * 4, study.trials, timeout=DEADLINE))
                assert (len(archive), archive.members.maximize) == (4, (False, True))
    finally:
        sys.setswitchinterval(interval)


@pytest.mark.parametrize("trials", [0, 5])
def test_a_callback_goes_on_with_the_decisions_of_its_archive(trials):
    import optuna

    from epsstream.integrations.optuna import ArchiveCallback, from_study

    def objective(trial):
        return trial.suggest_float("x", 0, 1) + len(trial.suggest_categorical("kind", ["a", "bc"]))

    study = optuna.create_study()
    study.optimize(objective, trials)
    archive = from_study(study, eps=9, max_size=50, exclusion="both")
    study.optimize(objective, 5, callbacks=[ArchiveCallback(archive)])
    assert archive.members.decisions.shape == (trials + 5, 2)


def test_a_parameter_that_is_named_like_a_metric_keeps_its_column():
    import optuna

    from epsstream.integrations.optuna import from_study

    study = optuna.create_study()
    study.optimize(lambda trial: 10 * trial.suggest_int("size", 3, 3), 1)
    frame = from_study(study, objective_names=["size"]).members.to_pandas(details=True)
    assert frame[["size", "payload_size"]].to_numpy().tolist() == [[30, 3]]
