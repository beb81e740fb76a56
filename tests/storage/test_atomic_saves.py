import os
import sys
import time

import pytest
from helpers import assert_same, python_command, run_python, started, wait_until

from epsstream import Stats, StreamArchive


@pytest.mark.slow
def test_a_killed_process_leaves_a_whole_checkpoint(path):
    source = """
        import sys, numpy as np
        from epsstream import StreamArchive
        archive = StreamArchive(0, exclusion="none")
        archive.add_batch(np.zeros(300), np.ones((300, 3000)))
        archive.consume(iter(lambda: (1, [0.0] * 3000), None), checkpoint=sys.argv[1],
                        checkpoint_every=0)
    """
    for attempt in range(4):
        folder = path.parent / str(attempt)
        folder.mkdir()
        with started(python_command(source, folder / "run.npz")) as process:
            # Wait for the lock and one checkpoint, and for the next to be under way.
            wait_until(lambda folder=folder: len(os.listdir(folder)) > 2)
            time.sleep(attempt * 0.004)
            assert process.poll() is None
            process.kill()
        assert StreamArchive.load(folder / "run.npz").members.decisions.sum() == 900_000


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs resource limits")
def test_a_write_that_runs_out_of_room_keeps_the_previous_checkpoint(saved, path):
    error = run_python(
        """
        import resource, sys, numpy as np
        from epsstream import StreamArchive
        archive = StreamArchive(1)
        archive.add(0, np.zeros(100_000))
        resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))
        try:
            archive.save(sys.argv[1])
        except OSError as error:
            print(error)
        """,
        path,
    )
    assert "run.npz" in error
    assert os.listdir(path.parent) == ["run.npz"]
    assert_same(StreamArchive.load(path), saved)


@pytest.mark.skipif(sys.platform == "win32", reason="needs links and modes")
def test_saving_keeps_links_and_permissions(saved, path):
    link = path.with_name("latest")
    link.symlink_to(path)
    path.chmod(0o640)
    StreamArchive(1).save(link)
    assert (link.is_symlink(), path.stat().st_mode & 0o777) == (True, 0o640)
    assert StreamArchive.load(path).stats == Stats()
