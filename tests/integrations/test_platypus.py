import random

import pytest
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


def test_a_subset_of_numbers_and_text_is_always_a_payload():
    import platypus

    from epsstream.integrations.platypus import ArchiveEvaluator

    problem = platypus.Problem(1, 2, function=lambda x: [random.random(), random.random()])
    problem.types[:] = platypus.Subset([1, 2, 3, "a"], 2)
    archive = StreamArchive(1, 0)
    random.seed(1)
    platypus.NSGAII(problem, 10, evaluator=ArchiveEvaluator(archive)).run(30)
    assert {"a" in payload[0] for payload in archive.members.payloads} == {True, False}


def test_a_loaded_algorithm_feeds_the_archive_that_was_saved_with_it(tmp_path):
    import platypus

    from epsstream.integrations.platypus import ArchiveEvaluator

    algorithm = platypus.NSGAII(platypus.DTLZ2(), 10, evaluator=ArchiveEvaluator(StreamArchive()))
    algorithm.run(10)
    platypus.save_state(tmp_path / "state", algorithm)
    loaded = platypus.load_state(tmp_path / "state")
    loaded.run(10)
    assert loaded.evaluator.archive.stats.seen > algorithm.evaluator.archive.stats.seen == 10


@pytest.mark.parametrize("in_pool", [False, True])
def test_an_experiment_that_would_record_nothing_is_refused(in_pool):
    import platypus

    from epsstream.integrations.platypus import ArchiveEvaluator

    ours = ArchiveEvaluator(StreamArchive())
    algorithm = (platypus.NSGAII, {"evaluator": ours} if in_pool else {})
    with (
        platypus.ProcessPoolEvaluator(1) as pool,
        pytest.raises(TypeError, match="give each algorithm"),
    ):
        platypus.experiment(
            [algorithm], [platypus.DTLZ2()], seeds=1, nfe=10, evaluator=pool if in_pool else ours
        )
