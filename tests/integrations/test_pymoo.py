import pytest
from models import Model

from epsstream import StreamArchive


@pytest.mark.filterwarnings("ignore::RuntimeWarning:pymoo")
@pytest.mark.parametrize("in_constructor", [False, True])
def test_pymoo(options, in_constructor):
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.optimize import minimize

    from epsstream.integrations.pymoo import ArchiveEvaluator

    model, archive = Model(options, maximize=False), StreamArchive(**options)

    class Wrapped(ElementwiseProblem):
        def _evaluate(self, x, out, **_):
            out["F"], out["G"] = model(x)

    problem = Wrapped(n_var=2, n_obj=2, n_ieq_constr=1, xl=0, xu=1)
    early, late = {"evaluator": ArchiveEvaluator(archive)}, {}
    if not in_constructor:
        early, late = late, early
    minimize(problem, NSGA2(30, **early), ("n_gen", 6), seed=1, save_history=True, **late)
    model.check(archive)
