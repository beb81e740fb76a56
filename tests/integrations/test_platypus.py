import random

from models import Model

from epsstream import StreamArchive


def test_platypus(options):
    import platypus

    from epsstream.integrations.platypus import ArchiveEvaluator

    model, archive = Model(options), StreamArchive(**options)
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
