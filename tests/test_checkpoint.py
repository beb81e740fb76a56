import copy
import io
import json
import os
import pickle
import signal
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import numpy as np
import pytest
import streams
from helpers import EagerArchive, assert_same, python_command, run_python
from reference import beats, near

from epsstream import Point, Stats, StreamArchive, problems, run_search
from epsstream.checkpoint import npz

FIXTURES = Path(__file__).with_name("fixtures")
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.npz"


@pytest.fixture(params=["file", "pickle", "deepcopy"])
def duplicate(request, path):
    def through_file(archive):
        archive.save(path)
        return type(archive).load(path)

    return {
        "file": through_file,
        "pickle": lambda archive: pickle.loads(pickle.dumps(archive)),
        "deepcopy": copy.deepcopy,
    }[request.param]


@pytest.fixture
def saved(path):
    archive = StreamArchive(1, 0.1)
    archive.add_batch([[0, 4], [4, 0], [9, 9]], [[1], [2], [3]], payloads=["a", "b", "c"])
    archive.save(path)
    return archive


@pytest.mark.parametrize("k", [1, 2, 3])
@pytest.mark.parametrize(
    "options",
    [
        {"delta_star": 0.01, "maximize": True},
        {"exclusion": "none"},
        {"exclusion": "both", "delta_x": [0.1, np.inf]},
        {"exclusion": "decision", "delta_x": 0.05, "decision_names": ["a", "é"]},
    ],
)
def test_continuing_equals_never_stopping(rng, duplicate, k, options):
    F, X, violations = np.round(streams.moving(rng, 900, k), 2), rng.random((900, 2)), np.zeros(900)
    F[::17], violations[::13] = np.nan, 1
    unbroken, resumed = (EagerArchive(0.1, on_invalid="skip", **options) for _ in range(2))
    unbroken.add_batch(F, X, payloads=range(900), violations=violations)
    for rows in np.split(np.arange(900), [0, 1, 2, 400]):
        resumed = duplicate(resumed)
        resumed.add_batch(F[rows], X[rows], payloads=rows.tolist(), violations=violations[rows])
    assert_same(resumed, unbroken)
    assert resumed.members.payloads == unbroken.members.payloads
    assert repr(resumed) == repr(unbroken)
    assert type(resumed) is EagerArchive


def test_an_unused_archive_keeps_its_shape_open(duplicate):
    assert duplicate(StreamArchive([1, 1])).add([0, 0], [1, 2, 3])


def test_payloads_come_back_with_their_types(path):
    payloads = [
        "=é\udcff\0", 2**80, -0.0, float("inf"), True, None, (1, [2, (3,)]), {"a": {"$type": 1}},
        {1: "one", (2, 3): None}, np.float32(0.1), np.uint64(2**63), np.bool_(True), np.str_("s"),
        np.array([[1.5, np.nan]], "f2"), np.empty((0, 3), int), np.array(7), np.array(["a", "bc"]),
    ]  # fmt: skip
    archive = StreamArchive(0, exclusion="none")
    archive.add_batch(np.zeros(len(payloads)), payloads=payloads)
    archive.save(path)
    assert list(map(repr, StreamArchive.load(path).members.payloads)) == list(map(repr, payloads))


def looped():
    items = []
    items.append(items)
    return items


@pytest.mark.parametrize("payload", [object(), {"a": [{1}]}, looped(), np.array([None]), 1j])
def test_a_payload_that_cannot_be_stored_is_named(saved, path, payload):
    before = path.read_bytes()
    saved.add([2, 2], [0], payload=payload)
    with pytest.raises(TypeError, match=r"position 3, .* cannot be saved"):
        saved.save(path)
    with pytest.raises(TypeError, match="position 3"):
        saved.consume(iter(lambda: pytest.fail("an item was taken"), None), checkpoint=path)
    assert path.read_bytes() == before


def test_pickle_takes_any_payload_even_the_archive():
    archive = StreamArchive(1)
    archive.add([0, 0], payload={"owner": archive, "set": {1}})
    twin = pickle.loads(pickle.dumps(archive))
    assert twin.members.payloads[0]["owner"] is twin


def test_plain_numpy_opens_the_file(saved, path):
    with np.load(path, allow_pickle=False) as data:
        assert data["epsstream_format"] == 1
        assert data["objectives"].tolist() == [[0, 4], [4, 0]]
        assert json.loads(data["payloads"].tobytes()) == ["a", "b"]
        assert json.loads(data["header"].tobytes())["stats"]["seen"] == 3


def test_format_1_still_opens():
    for archive in (
        StreamArchive.load(FIXTURES / "format_1.npz"),
        pickle.loads((FIXTURES / "format_1.pickle").read_bytes()),
    ):
        assert (archive.stats.seen, archive.stats.infeasible) == (42, 1)
        assert archive.members.ids[0] == 1
        assert archive.members.objectives[0].tolist() == [0, 1]
        assert repr(archive.members.payloads[0]) == repr({"tag": ("é", np.float32(0.5))})
        assert archive.members.objective_names == ("volume", "displacement")
        assert run_search(problems.truss(), archive, 50, generator="evolve").seen == 52


def test_every_truncation_and_flipped_byte_is_refused_or_harmless(saved, path):
    content = path.read_bytes()
    for end in range(0, len(content), 7):
        path.write_bytes(content[:end])
        with pytest.raises(ValueError, match=r"cannot load .*run.npz: it is"):
            StreamArchive.load(path)
    for position in range(len(content)):
        damaged = bytearray(content)
        damaged[position] ^= 0x41
        path.write_bytes(damaged)
        try:
            loaded = StreamArchive.load(path)
        except ValueError:
            continue
        assert_same(loaded, saved)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"epsstream_format": 2}, "format version 2, newer.*upgrade"),
        ({"objectives": np.array([[0.0, 4], [4, 1]])}, "altered.*checksum"),
        ({"payloads": np.array([{}])}, "payloads has dtype object"),
        ({"ids": None}, "damaged.*ids"),
        ({"epsstream_format": None}, "not an epsstream checkpoint"),
    ],
)
def test_rewritten_files(saved, path, changes, message):
    with np.load(path) as data:
        arrays = dict(data) | changes
    np.savez(path, **{name: value for name, value in arrays.items() if value is not None})
    with pytest.raises(ValueError, match=message):
        StreamArchive.load(path)


@pytest.mark.parametrize(
    "changes",
    [
        {"objectives": np.zeros((2, 2))},
        {"ids": np.array([1, 0])},
        {"stats": {"seen": 3}},
        {"settings": {"epsilon": 1}},
    ],
)
def test_a_valid_checksum_does_not_excuse_impossible_contents(saved, path, changes):
    npz.write(str(path), saved._state()._replace(**changes))
    with pytest.raises(ValueError, match=r"altered|malformed"):
        StreamArchive.load(path)


def test_a_file_that_declares_more_than_it_holds(saved, path):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**12, 2)}
    )
    with zipfile.ZipFile(path) as bundle:
        entries = {name: bundle.read(name) for name in bundle.namelist()}
    with zipfile.ZipFile(path, "w") as bundle:
        for name, content in (entries | {"objectives.npy": header.getvalue()}).items():
            bundle.writestr(name, content)
    with pytest.raises(ValueError, match="objectives declares more"):
        StreamArchive.load(path)


@posix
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
        with subprocess.Popen(python_command(source, folder / "run.npz")) as process:
            # Wait for one checkpoint, and for the next to be under way.
            while len(os.listdir(folder)) < 2 and process.poll() is None:
                time.sleep(0.001)
            time.sleep(attempt * 0.004)
            process.kill()
        assert process.returncode == -signal.SIGKILL
        assert StreamArchive.load(folder / "run.npz").members.decisions.sum() == 900_000


@posix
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


@pytest.mark.parametrize("failure", [KeyboardInterrupt, ZeroDivisionError])
def test_consume_saves_at_its_interval_and_on_failure(path, failure):
    def points():
        for count in range(3):
            assert StreamArchive.load(path).stats.seen == count
            yield [count, -count]
        path.unlink()
        raise failure

    with pytest.raises(failure):
        StreamArchive(0).consume(points(), checkpoint=path, checkpoint_every=0)
    assert StreamArchive.load(path).stats.seen == 3


def test_consume_saves_at_the_end_and_not_before_its_interval(path):
    points = ([path.exists(), 0] for _ in range(3))
    StreamArchive(0, maximize=True).consume(points, checkpoint=path)
    assert StreamArchive.load(path).members.objectives.tolist() == [[0, 0]]


def test_consume_reports_a_bad_payload_or_path_at_once(path):
    points = iter([Point([0, 0], payload=1), Point([9, 9], payload=object()), Point([1, 1])])
    with pytest.raises(FileNotFoundError, match=r"missing.run\.npz"):
        StreamArchive(0).consume(points, checkpoint=path.parent / "missing" / "run.npz")
    with pytest.raises(TypeError, match="position 1"):
        StreamArchive(0).consume(points, checkpoint=path)
    assert StreamArchive.load(path).members.payloads == (1,)


def test_merge_weakens_the_guarantees_by_one_delta(rng):
    eps, delta = 0.1, 0.03
    F = streams.band(rng, 3000, 2, 0.5)
    merged, other = StreamArchive(eps, delta), StreamArchive(eps, delta)
    merged.add_batch(F[:100], payloads=range(100))
    other.add_batch(F[100:], payloads=range(100, 3000))
    assert merged.merge(other).seen == 100 + len(other)
    A = merged.members.objectives
    np.testing.assert_array_equal(A, F[list(merged.members.payloads)])
    assert near(A[:, None], A, delta).sum() == len(A)
    for f in F:
        assert beats(F, eps - delta, f).any() or near(A, f, 2 * delta).any()
        assert (f + 2 * delta >= A).all(axis=1).any()
        assert not beats(f, eps + 3 * delta, A).any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"maximize": True}, "same senses"),
        ({"eps": [1, 1, 1]}, "3 objectives"),
        ({"objective_names": ["b", "a"]}, "same columns"),
    ],
)
def test_merge_refuses_other_objectives(options, message):
    other = StreamArchive(1, objective_names=["a", "b"])
    other.add([0, 0])
    with pytest.raises(ValueError, match=message):
        StreamArchive(**{"eps": 1} | options).merge(other)
