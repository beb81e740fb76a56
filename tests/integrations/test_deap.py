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
