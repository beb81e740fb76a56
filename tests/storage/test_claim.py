import os
from pathlib import Path

import pytest
from helpers import DEADLINE, python_command, run_python, started, wait_until

from epsstream import StreamArchive, problems, run_search
from epsstream._storage.files import temporary_prefix

ENDLESS = """
    import sys
    from epsstream import problems, run_search
    truss = problems.truss()
    run_search(truss, truss.archive(), 1e12, checkpoint=sys.argv[1], checkpoint_every=0)
"""


@pytest.mark.slow
def test_a_second_process_is_refused_until_the_first_has_died(path):
    truss = problems.truss()
    with started(python_command(ENDLESS, path)) as first:
        wait_until(lambda: path.exists() and StreamArchive.load(path).stats.seen > 10)
        for _ in range(50):
            with pytest.raises(BlockingIOError, match="in use by another run"):
                run_search(truss, truss.archive(), 10, checkpoint=path)
        assert first.poll() is None
        first.kill()
        first.wait(DEADLINE)
    assert run_search(truss, truss.archive(), 10, checkpoint=path).seen > 10
    assert os.listdir(path.parent) == ["run.npz"]


def test_a_second_run_in_this_process_is_refused(path):
    def points():
        with pytest.raises(BlockingIOError, match="in use"):
            StreamArchive().consume([], checkpoint=path)
        yield [0, 0]

    assert StreamArchive().consume(points(), checkpoint=path).seen == 1


def test_a_killed_run_leaves_nothing_behind_of_a_long_name(tmp_path):
    mine, other = (str(tmp_path / f"{'run' * 20}{seed}.npz") for seed in (1, 2))
    for path in mine, other:
        Path(temporary_prefix(path) + "0123abcd.tmp").touch()
    StreamArchive().consume([], checkpoint=mine)
    assert set(map(str, tmp_path.iterdir())) == {mine, temporary_prefix(other) + "0123abcd.tmp"}


def test_a_resume_removes_the_temporary_files_of_its_own_checkpoint(path):
    others = {".other.npz.0123abcd.tmp", ".run.npz.notes.tmp"}
    for name in (*others, ".run.npz.0123abcd.tmp"):
        path.with_name(name).touch()
    run_search(problems.truss(), StreamArchive(1), 10, checkpoint=path)
    assert set(os.listdir(path.parent)) == {"run.npz", *others}


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_worker_does_not_hold_the_claim_of_a_parent_that_has_died(tmp_path):
    script = """
        import os, sys
        from epsstream._storage.claim import Claim
        claim, (parent_lives, held_open) = Claim(sys.argv[1]), os.pipe()
        if os.fork():
            os._exit(0)
        os.close(held_open)
        os.read(parent_lives, 1)
        for _ in range(10**5):  # the parent's files close one by one
            try:
                print(bool(Claim(sys.argv[1])))
                break
            except OSError:
                pass
    """
    assert run_python(script, tmp_path / "run.npz").strip() == "True"
