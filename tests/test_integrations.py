"""Each integration against the real library, and a log of what the model itself was asked."""

import importlib
import pickle
import random
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import assert_same

from epsstream import StreamArchive


class Model:
    """Minimise the first value and maximise the second. Some designs are infeasible or fail."""

    def __init__(self, maximize=(False, True)):
        self.expected = StreamArchive(0.1, maximize=maximize, on_invalid="skip")

    def __call__(self, x):
        f, violation = [x[0], x[0] ** 0.5 - x[1]], x[0] - 0.8
        if 0.3 < x[0] < 0.4:
            f[1] = np.inf
        self.expected.add(f, x, violation=violation)
        return f, violation

    def check(self, archive):
        assert_same(archive, self.expected)
        assert min(archive.stats.invalid, archive.stats.infeasible, len(archive)) > 0


@pytest.mark.filterwarnings("ignore::RuntimeWarning:pymoo")
@pytest.mark.parametrize("in_constructor", [False, True])
def test_pymoo(in_constructor):
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.optimize import minimize

    from epsstream.integrations.pymoo import ArchiveEvaluator

    model, archive = Model(maximize=False), StreamArchive(0.1)

    class Wrapped(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"], out["G"] = model(x)

    problem = Wrapped(n_var=2, n_obj=2, n_ieq_constr=1, xl=0, xu=1)
    early, late = {"evaluator": ArchiveEvaluator(archive)}, {}
    if not in_constructor:
        early, late = late, early
    minimize(problem, NSGA2(30, **early), ("n_gen", 6), seed=1, save_history=True, **late)
    model.check(archive)


def test_optuna(tmp_path):
    import optuna

    from epsstream.integrations.optuna import ArchiveCallback

    model, archive = Model(), StreamArchive(0.1)

    def objective(trial):
        if trial.number % 10 < 2:
            model.expected.add([np.nan] * 2, [0, 0])
            raise optuna.TrialPruned if trial.number % 2 else ZeroDivisionError
        f, violation = model([trial.suggest_float(name, 0, 1) for name in "ab"])
        trial.suggest_categorical("kind", ["steel", "wood"])
        trial.set_constraint("reach", violation)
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


def test_platypus():
    import platypus

    from epsstream.integrations.platypus import ArchiveEvaluator

    model, archive = Model(), StreamArchive(0.1)
    problem = platypus.Problem(2, 2, 1, function=lambda x: model(list(x)))
    problem.types[:] = platypus.Real(0, 1)
    problem.directions[1] = platypus.Direction.MAXIMIZE
    problem.constraints[:] = "<=0"
    random.seed(1)
    platypus.NSGAII(problem, 30, evaluator=ArchiveEvaluator(archive)).run(200)
    model.check(archive)


def test_platypus_variables_are_decoded():
    import platypus

    from epsstream.integrations.platypus import ArchiveEvaluator

    problem = platypus.Problem(1, 2, function=lambda x: [x[0], -x[0]])
    problem.types[:] = platypus.Integer(10, 20)
    archive = StreamArchive(0)
    random.seed(1)
    platypus.NSGAII(problem, 10, evaluator=ArchiveEvaluator(archive)).run(30)
    assert archive.members.decisions[:, 0].tolist() == archive.members.objectives[:, 0].tolist()


@pytest.mark.parametrize("parallel", [False, True])
def test_deap(parallel):
    from deap import algorithms, base, tools

    from epsstream.integrations.deap import attach

    class Fitness(base.Fitness):
        weights = (-1.0, 2.0)

    class Individual(list):
        def __init__(self, genes):
            super().__init__(genes)
            self.fitness = Fitness()

    model, archive, toolbox = Model(), StreamArchive(0.1), base.Toolbox()
    bounds = {"eta": 5, "low": 0, "up": 1}
    toolbox.register("evaluate", lambda individual: model(individual)[0])
    toolbox.register("mate", tools.cxSimulatedBinaryBounded, **bounds)
    toolbox.register("mutate", tools.mutPolynomialBounded, indpb=0.5, **bounds)
    toolbox.register("select", tools.selNSGA2)
    random.seed(1)
    population = [Individual([random.random(), random.random()]) for _ in range(30)]
    with ThreadPoolExecutor(1) as pool:
        if parallel:
            toolbox.register("map", pool.map)
        attach(archive, toolbox, feasible=lambda individual: individual[0] <= 0.8)
        algorithms.eaMuPlusLambda(population, toolbox, 30, 30, 0.5, 0.5, 5, verbose=False)
    toolbox.evaluate(Individual([0.0, 0.0]))
    model.check(archive)
    with pytest.raises(TypeError, match="before calling attach"):
        pickle.dumps(toolbox.evaluate)


def test_a_missing_library_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "optuna", None)
    monkeypatch.delitem(sys.modules, "epsstream.integrations.optuna", raising=False)
    with pytest.raises(ImportError, match=r'pip install -e "\.\[optuna\]"'):
        importlib.import_module("epsstream.integrations.optuna")
