import pytest
from commands import field
from helpers import assert_same

from epsstream import StreamArchive, problems


@pytest.mark.parametrize("name", problems.__all__)
def test_demo(command, name):
    status, out, err = command(f"demo {name} --points 2e3 --seed 4 --eps 1 --delta 0.5")
    problem = getattr(problems, name)()
    expected = problem.archive(eps=1, delta=0.5)
    expected.consume(problem.stream(2000, seed=4))
    assert status == 0
    assert field(out.decode(), "points seen").startswith("2,000")
    assert field(out.decode(), "members").startswith(f"{len(expected):,} (")
    assert "points per second" in out.decode()
    assert "100%" in err


def test_demo_resumes_with_workers(command):
    options = "demo rudolph --generator evolve -q --checkpoint"
    command(f"{options} whole.npz --points 900")
    command(f"{options} parts.npz --points 500")
    assert (
        b"500 from the checkpoint" in command(f"{options} parts.npz --points 900 --workers 2").out
    )
    assert_same(StreamArchive.load("parts.npz"), StreamArchive.load("whole.npz"))


def test_demo_and_show_with_a_budget(command):
    out = command("demo truss --points 5e3 --rel-eps 2% --size 40 --checkpoint run.npz -q").out
    archive = StreamArchive.load("run.npz")
    assert (archive.max_size, archive.rel_eps, archive.eps, archive.delta) == (40, 0.02, 0, 0)
    for text in (out.decode(), command("show run.npz --plot p.png").out.decode()):
        assert field(text, "members").startswith(f"{len(archive)} (")
        assert field(text, "spacing").startswith(f"{archive.spacing[0]:.3g}, ")
