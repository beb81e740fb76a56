import multiprocessing
import os
import signal
import subprocess
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from helpers import assert_same, python_command
from scipy.stats import qmc

from epsstream import Problem, StreamArchive, problems, run_search


def near_members(problem, members, count, rng):
    centers = rng.choice(members.decisions, count) if len(members) else problem.lower
    return np.clip(centers + rng.normal(size=(count, 2)), problem.lower, problem.upper)


GENERATORS = ["uniform", "sobol", "evolve", near_members]


def search(problem, evaluations, **options):
    archive = problem.archive()
    run_search(problem, archive, evaluations, **options)
    return archive


def hypervolume(archive, reference):
    front = np.unique(archive.members.front().objectives, axis=0)
    widths = np.diff(front[:, 0], append=reference[0])
    return (widths * (reference[1] - front[:, 1])).sum()


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.mark.parametrize("name", problems.__all__)
def test_a_uniform_search_is_the_problems_stream(name):
    problem = getattr(problems, name)()
    expected = problem.archive()
    expected.consume(problem.stream(9001, seed=3))
    assert_same(search(problem, 9001, seed=3), expected)


def test_sobol_is_scipys_sequence():
    problem = problems.tanaka()
    X = np.pi * qmc.Sobol(2, bits=53, rng=5).random(4096)
    expected = problem.archive()
    expected.add_batch(X, X, violations=problem.violations(X))
    assert_same(search(problem, 4096, generator="sobol", seed=5, chunk_size=100), expected)


def test_evolving_beats_fifty_times_as_many_uniform_draws():
    evolved = search(problems.ssw(), 20_000, generator="evolve")
    uniform = search(problems.ssw(), 1_000_000)
    assert hypervolume(evolved, (201, 0.05)) > hypervolume(uniform, (201, 0.05))


def test_evolving_finds_all_nine_components():
    problem = problems.rudolph()
    archive = problem.archive(exclusion="both", delta_x=0.1)
    run_search(problem, archive, 5000, generator="evolve")
    assert len(np.unique(np.round(archive.members.decisions / [6, 5]) + 0, axis=0)) == 9


def test_evolving_respects_bounds_whole_values_and_senses():
    seen = []

    def model(X):
        seen.append(X)
        return X[:, :12].sum(axis=1) + X[:, 12], -abs(X[:, 13] - 0.5)

    problem = Problem(
        model, 0, [1] * 12 + [50, 1], integer=[True] * 13 + [False], maximize=True
    )  # fmt: skip
    archive = StreamArchive(0)
    run_search(problem, archive, 10_000, generator="evolve")
    X = np.concatenate(seen)
    assert len(X) == 10_000
    assert ((X >= 0) & (problem.upper >= X)).all()
    assert (X[:, :13] % 1 == 0).all()
    assert archive.members.objectives[:, 0].max() == 62


@pytest.mark.parametrize("generator", GENERATORS)
def test_executors_change_nothing(generator, processes):
    problem = problems.tanaka()
    expected = search(problem, 5000, generator=generator)
    assert_same(search(problem, 5000, generator=generator, executor=processes), expected)
    with ThreadPoolExecutor(3) as threads:
        assert_same(search(problem, 5000, generator=generator, executor=threads), expected)


def test_workers_drop_beaten_points_and_work_in_flight_is_bounded():
    archive, ahead, returned = problems.knapsack().archive(), [], []

    class Spy(Executor):
        def submit(self, function, *arguments):
            ahead.append(100 * len(ahead) - archive.stats.seen)
            future = Future()
            future.set_result(function(*arguments))
            returned.append(len(future.result().objectives))
            return future

    run_search(problems.knapsack(), archive, 20_000, executor=Spy(), chunk_size=100, in_flight=4)
    assert max(ahead) == 300
    assert sum(returned) < 2000
    assert_same(archive, search(problems.knapsack(), 20_000))


def test_a_model_for_one_design_at_a_time():
    def constraint(x):
        return 1 - x[0] - x[1]

    single = Problem(tuple, [0, 0], 1, constraints=constraint, vectorized=False, eps=0.1)
    many = Problem(np.array, [0, 0], 1, constraints=lambda X: constraint(X.T), eps=0.1)
    assert_same(search(single, 2000, generator="evolve"), search(many, 2000, generator="evolve"))


def test_nan_from_the_model_follows_on_invalid(processes):
    problem = Problem(np.log, [0, 0], [1, 1], integer=[True, False], eps=0.1)
    with np.errstate(divide="ignore"):
        for executor in (None, processes):
            with pytest.raises(ValueError, match=r"evaluation \d+, of the design \[0.0, .*-inf"):
                search(problem, 100, executor=executor)
            stats = run_search(problem, problem.archive(on_invalid="skip"), 100, executor=executor)
            assert 25 < stats.invalid < 75


@pytest.mark.parametrize("generator", GENERATORS)
@pytest.mark.parametrize("load", [True, False])
def test_an_interrupted_search_ends_as_an_unbroken_one(tmp_path, generator, load):
    path, problem, calls = tmp_path / "run.npz", problems.rudolph(), []

    def interrupted(X):
        calls.append(len(X))
        if len(calls) % 20 == 0:
            raise KeyboardInterrupt
        return problem.evaluate(X)

    flaky = Problem(interrupted, problem.lower, problem.upper, eps=0.1, delta=0.02)
    for _ in range(2):
        archive = StreamArchive.load(path) if load and path.exists() else flaky.archive()
        with pytest.raises(KeyboardInterrupt):
            run_search(flaky, archive, 6000, generator=generator, checkpoint=path)
    for evaluations in (4321, 6000):  # a finished search can be extended too
        archive = StreamArchive.load(path) if load else problem.archive()
        run_search(problem, archive, evaluations, generator=generator, checkpoint=path)
    assert_same(archive, search(problem, 6000, generator=generator))


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("how", ["SIGKILL", "SIGINT"])
def test_a_killed_search_resumes(tmp_path, how):
    path, problem = tmp_path / "run.npz", problems.truss()
    source = """
        import signal, sys
        from epsstream import problems, run_search
        signal.signal(signal.SIGINT, signal.default_int_handler)
        problem = problems.truss()
        run_search(problem, problem.archive(), 1e12, generator="evolve", checkpoint=sys.argv[1],
                   checkpoint_every=0.2)
    """
    with subprocess.Popen(python_command(source, path), stderr=subprocess.DEVNULL) as process:
        while not path.exists() and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(getattr(signal, how))
    total = StreamArchive.load(path).stats.seen + 2000
    assert total > 2000
    resumed = search(problem, total, generator="evolve", checkpoint=path)
    assert_same(resumed, search(problem, total, generator="evolve"))


def test_another_searchs_checkpoint_is_not_overwritten(tmp_path):
    path = tmp_path / "run.npz"
    search(problems.truss(), 100, checkpoint=path)
    with pytest.raises(ValueError, match="100 points, of a run with seed=0 rather than 1"):
        search(problems.truss(), 100, seed=1, checkpoint=path)
    assert StreamArchive.load(path).stats.seen == 100


def test_a_new_seed_is_a_new_search_on_the_same_archive():
    archive = search(problems.truss(), 100)
    assert run_search(problems.truss(), archive, 100).seen == 100
    assert run_search(problems.truss(), archive, 100, seed=1).seen == 200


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


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"evaluations": -1}, "evaluations is -1"),
        ({"generator": "random"}, "choose from 'uniform'"),
        ({"generator": lambda *_: np.zeros((3, 4))}, r"shape \(32, 4\)"),
        ({"seed": None}, "seed is None"),
        ({"executor": 2}, "executor is 2"),
        ({"in_flight": 0}, "in_flight is 0"),
        ({"checkpoint": 5}, "checkpoint is 5"),
        ({"checkpoint_every": -1}, "checkpoint_every is -1"),
        ({"problem": problems.truss}, "give a Problem"),
        ({"archive": StreamArchive(1, maximize=True)}, "create the archive with maximize=False"),
        ({"archive": StreamArchive([1, 1, 1])}, "3 objectives"),
    ],
)
def test_bad_arguments(options, message):
    defaults = {"problem": problems.truss(), "archive": StreamArchive(1), "evaluations": 10}
    with pytest.raises((ValueError, TypeError), match=message):
        run_search(**defaults | options)
