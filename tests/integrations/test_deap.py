import array
import operator
import pickle
import random
from concurrent.futures import ThreadPoolExecutor

import pytest
from models import Model

from epsstream import StreamArchive


@pytest.mark.parametrize("parallel", [False, True])
def test_deap(options, parallel):
    from deap import algorithms, base, tools

    from epsstream.integrations.deap import attach

    class Fitness(base.Fitness):
        weights = (-1.0, 2.0)

    class Individual(list):
        def __init__(self, genes):
            super().__init__(genes)
            self.fitness = Fitness()

    model, archive, toolbox = Model(options), StreamArchive(**options), base.Toolbox()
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


def attached(evaluate, kind=list, fitness="Fitness", **options):
    """An archive, a toolbox that feeds it, and a function that makes individuals."""
    from deap import base

    from epsstream.integrations.deap import attach

    archive, toolbox = StreamArchive(), base.Toolbox()
    toolbox.register("evaluate", evaluate)
    attach(archive, toolbox, **options)

    def individual(*genes):
        made = type("Individual", (kind,), {})(*genes)
        made.fitness = type("Fitness", (getattr(base, fitness),), {"weights": (1.0,)})()
        return made

    return archive, toolbox, individual


def test_a_penalty_may_be_added_after_attaching():
    from deap import tools

    archive, toolbox, individual = attached(tuple)
    toolbox.decorate("evaluate", tools.DeltaPenalty(lambda genes: genes[0] < 5, 99))
    assert [toolbox.evaluate(individual([gene])) for gene in (1, 7)] == [(1,), (99,)]
    assert (archive.members.objectives.tolist(), archive.stats.infeasible) == ([[1]], 1)


def test_a_plain_list_can_be_evaluated_and_does_not_fix_the_senses():
    archive, toolbox, individual = attached(tuple)
    assert toolbox.evaluate([0]) == (0,)
    toolbox.evaluate(individual([1]))
    toolbox.evaluate([2])
    assert archive.members.objectives.tolist() == [[2]]


def test_a_violation_that_is_set_too_late_is_an_error():
    _, toolbox, individual = attached(tuple, fitness="ConstrainedFitness")
    with pytest.raises(ValueError, match="set it inside evaluate"):
        toolbox.evaluate(individual([1]))


def test_trees_sets_and_arrays_are_saved(tmp_path):
    from deap import gp

    primitives = gp.PrimitiveSet("main", 1)
    primitives.addPrimitive(operator.neg, 1)
    tree = gp.PrimitiveTree.from_string("neg(ARG0)", primitives)
    for kind, genes, expected in [
        (gp.PrimitiveTree, [tree], "neg(ARG0)"),
        (set, [{10, 2}], [2, 10]),
        (array.array, ["b", [1, 0]], [1, 0]),
    ]:
        archive, toolbox, individual = attached(lambda _: (1,), kind, decisions=False)
        toolbox.evaluate(individual(*genes))
        archive.save(tmp_path / "run.npz")
        assert StreamArchive.load(tmp_path / "run.npz").members.payloads == (expected,)
