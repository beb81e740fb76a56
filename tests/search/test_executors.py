import os
import signal
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import assert_same
from searching import GENERATORS, search

from epsstream import Problem, problems, run_search
from epsstream._search import pipeline


def finished(result):
    future = Future()
    future.set_result(result)
    return future


@pytest.mark.slow
@pytest.mark.parametrize("generator", GENERATORS)
@pytest.mark.sampled(4)
def test_executors_change_nothing(generator, processes):
    problem = problems.tanaka()
    expected = search(problem, 5000, generator=generator)
    assert_same(search(problem, 5000, generator=generator, executor=processes), expected)
    with ThreadPoolExecutor(3) as threads:
        assert_same(search(problem, 5000, generator=generator, executor=threads), expected)


@pytest.mark.slow
def test_executors_do_not_change_a_surrogate_search(processes):
    expected = search(problems.tanaka(), 80, generator="surrogate")
    assert_same(search(problems.tanaka(), 80, generator="surrogate", executor=processes), expected)


def test_work_in_flight_is_bounded():
    archive, ahead = problems.knapsack().archive(), []

    class Spy(Executor):
        def submit(self, function, *arguments):
            ahead.append(100 * len(ahead) - archive.stats.seen)
            return finished(function(*arguments))

    run_search(problems.knapsack(), archive, 20_000, executor=Spy(), chunk_size=100, in_flight=4)
    assert max(ahead) == 300
    assert_same(archive, search(problems.knapsack(), 20_000))


def test_few_small_tasks_are_sent_while_tasks_grow_to_size(monkeypatch):
    def oldest_only(futures, *_):
        return SimpleNamespace(done=list(futures)[:1])

    monkeypatch.setattr(pipeline, "wait", oldest_only)
    monkeypatch.setattr(pipeline, "TASK_SECONDS", 1e6)  # so that the clock has no say
    problem, tasks = Problem(lambda x: x, [0, 0], [1, 1], vectorized=False, eps=0.1), []

    class Spy(Executor):
        def submit(self, function, *arguments):
            tasks.append(finished(function(*arguments)))
            return tasks[-1]

    run_search(problem, problem.archive(), 1024, executor=Spy())
    assert len(tasks) < 40  # 16 single designs, and then about one task for each of 16 chunks


@pytest.mark.slow
def test_dask_with_a_worker_killed_mid_run(tmp_path):
    from distributed import Client, LocalCluster

    marker, truss = str(tmp_path / "killed"), problems.truss()
    fatal_design = list(truss.stream(1500))[-1].x

    def model(X):
        if (fatal_design == X).all(axis=1).any() and not os.path.exists(marker):
            open(marker, "x").close()
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        return truss.evaluate(X)

    problem = Problem(model, truss.lower, truss.upper, eps=truss.eps, delta=truss.delta)
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:  # noqa: SIM117
        with Client(cluster) as client:
            archive = search(problem, 4000, executor=client.get_executor())
    assert os.path.exists(marker)
    assert_same(archive, search(truss, 4000))


@pytest.mark.slow
@pytest.mark.parametrize("size", [1, 200_000])
@pytest.mark.parametrize("journal", [None, "runs.csv"])
def test_dask_with_a_worker_that_dies_just_as_its_result_arrives(
    monkeypatch, tmp_path, size, journal
):
    from distributed import Client
    from distributed import Future as DaskFuture

    fetch, lost, table = DaskFuture._result, [], np.ones(size)

    async def fetch_and_lose(future, **options):
        result = await fetch(future, **options)
        future._state.lose()  # what the client does when it hears of the worker's death
        lost.append(future.status)
        return result

    monkeypatch.setattr(DaskFuture, "_result", fetch_and_lose)
    monkeypatch.chdir(tmp_path)
    problem = Problem(lambda X: X * table[0], [0, 0], 1, eps=0.1)
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with Client(n_workers=2, threads_per_worker=1, **options) as client:
        archive = search(problem, 2000, executor=client.get_executor(), journal=journal)
    assert set(lost) == {"lost"}
    assert_same(archive, search(problem, 2000))


@pytest.mark.parametrize("options", [{"max_size": 50}, {"rel_eps": 0.05, "delta": 0.01}])
def test_executors_change_nothing_under_a_budget_or_a_relative_tolerance(processes, options):
    problem = problems.tanaka()
    expected = problem.archive(**options)
    expected.consume(problem.stream(8000))
    for executor in (None, processes):
        archive = problem.archive(**options)
        run_search(problem, archive, 8000, executor=executor)
        assert_same(archive, expected)


@pytest.mark.slow
def test_dask_gets_fresh_tasks_and_a_large_model_only_once(tmp_path):
    from distributed import Client, LocalCluster

    marker, sent = tmp_path / "mended", []

    class Model:
        def __init__(self, table):
            self.table = table

        def __call__(self, X):
            marker.read_text("utf-8")
            return X

        def __reduce__(self):
            sent.append(None)
            return Model, (self.table,)

    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:  # noqa: SIM117
        with Client(cluster) as client:
            small = Problem(lambda X: marker.read_text("utf-8") or X, [0, 0], 1, eps=0.1)
            with pytest.raises(FileNotFoundError):
                search(small, 200, executor=client.get_executor())
            marker.touch()
            assert search(small, 200, executor=client.get_executor()).stats.seen == 200
            large = Problem(Model(np.ones(200_000)), [0, 0], 1, eps=0.1)
            search(large, 3000, executor=client.get_executor(), chunk_size=50)
    assert len(sent) <= 4


@pytest.mark.slow
def test_a_large_model_outlives_the_only_dask_worker(tmp_path):
    from distributed import Client, LocalCluster

    marker, table = str(tmp_path / "killed"), np.ones(200_000)

    def model(X):
        if not os.path.exists(marker):
            open(marker, "x").close()
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        return X * table[0]

    problem = Problem(model, [0, 0], 1, eps=0.1)
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:  # noqa: SIM117
        with Client(cluster) as client:
            archive = search(problem, 2000, executor=client.get_executor())
    assert_same(archive, search(problem, 2000))


def test_a_slow_model_gets_short_tasks_and_a_fast_one_long_ones():
    sizes = {}

    class Clocked(Executor):
        def submit(self, function, problem, X, *arguments):
            sizes.setdefault(seconds, []).append(len(X))
            future = Future()
            future.set_result(function(problem, X, *arguments)._replace(seconds=seconds * len(X)))
            return future

    for seconds in (10, 1e-5):
        search(Problem(tuple, [0, 0], 1, vectorized=False, eps=0.1), 500, executor=Clocked())
        assert sum(sizes[seconds]) == 500
    assert (max(sizes[10]), max(sizes[1e-5])) == (1, 64)
