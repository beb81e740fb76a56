"""The public names, the layers and the build."""

import ast
import os
import re
import shutil
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import numpy as np
import pytest
import streams
from helpers import DEADLINE, run_python

import epsstream
from epsstream.core.index import store

PACKAGE = Path(epsstream.__file__).parent
SOURCE = Path(__file__).parent.parent / "epsstream"  # an installed package has no Cython files
LAYERS = [
    {"arguments"},
    {"variables"},
    {"core"},
    {"support"},
    {"choosing"},
    {"members"},
    {"checkpoint"},
    {"internals"},
    {"archive"},
    {"problems", "analysis"},
    {"tables"},
    {"integrations", "search", "frames"},
    {"__init__"},
    {"cli"},
    {"__main__"},
]


CORE_LAYERS = [{"simd"}, {"reach"}, {"compare"}, {"index"}, None, {"ingest"}]  # None is the rest
IMPORT = re.compile(r"^ *from (\.+[\w.]*) c?import (\([^)]*\)|.*)", re.MULTILINE)


def imports():
    """For each relative import: the importing file's parts, and those of the imported module."""
    for path in (path for path in SOURCE.rglob("*") if path.suffix in (".py", ".pyx", ".pxd")):
        parts = path.relative_to(SOURCE).with_suffix("").parts
        package = ".".join(["epsstream", *parts[:-1]])
        for source, names in IMPORT.findall(path.read_text("utf-8")):
            module = resolve_name(source, package).split(".")
            yield from ((parts, [*module[1:], name]) for name in re.findall(r"\w+", names))


def test_imports_point_downward():
    level = {part: index for index, layer in enumerate(LAYERS) for part in layer}
    pairs = {(parts[0], module[0]) for parts, module in imports()}
    top = level["__init__"]
    assert [(a, b) for a, b in pairs if a != b and level.get(b, top) >= level[a]] == []


def test_the_cores_imports_point_downward_too():
    level = {part: index for index, layer in enumerate(CORE_LAYERS) for part in layer or [None]}
    pairs = {(a[1], b[1]) for a, b in imports() if a[0] == b[0] == "core"}
    assert ("ingest", "engine") in pairs  # only the Cython has this one
    assert [(a, b) for a, b in pairs if level.get(b, level[None]) > level.get(a, level[None])] == []


def test_no_modules_import_each_other_in_a_circle():
    graph = {}
    for parts, module in imports():
        graph.setdefault(parts, set()).update({tuple(module), tuple(module[:-1])} - {parts})
    assert len(list(TopologicalSorter(graph).static_order())) > len(graph)  # a circle would raise


def test_each_layer_sees_only_its_part_of_an_archive():
    seen = {}
    for (layer, *_), module in imports():
        if layer not in ("archive", "internals"):
            assert module[-1] != "contents_of"
            if module[0] == "internals":
                seen.setdefault(layer, set()).add(module[1])
    assert seen == {
        "analysis": {"reading", "saving", "snapshots"},
        "cli": {"reading", "feeding", "snapshots"},
        "integrations": {"reading", "feeding"},
        "problems": {"feeding"},
        "search": {"reading", "feeding", "saving", "snapshots"},
        "tables": {"feeding", "saving"},
    }


def test_files_keep_to_their_own_private_names():
    used = {
        node.attr
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Attribute)
        and re.fullmatch(r"_(?!_|replace|asdict|fields).*", node.attr)  # named tuples' are public
        and ast.unparse(node.value) not in ("self", "cls", "super()")
    }
    # Each is used only in the file of its own class.
    assert used == {
        *("_start", "_origin", "_model_outcomes", "_constraints", "_constraint_values"),
        *("_measure", "_shift", "_model", "_if_it_gains", "_gate", "_declared", "_box"),
    }


def test_only_a_goal_changes_its_own_state():
    folder = PACKAGE / "search/generators/surrogate"
    changed = {
        ast.unparse(node.value)
        for path in folder.glob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
    }
    assert changed == {"self", "self.clock", "clock", "campaign", "trial", "moved"}


def test_public_names():
    expected = {
        "Member",
        "Members",
        "Point",
        "Problem",
        "Search",
        "Stats",
        "StreamArchive",
        "losses",
        "problems",
        "run_search",
        "select",
    }
    assert set(epsstream.__all__) == expected


def test_only_the_checked_build_checks_bounds():
    checks = b"Out of bounds on buffer access" in Path(store.__file__).read_bytes()
    assert checks == (os.environ.get("EPSSTREAM_CHECKED") == "1")


@pytest.mark.slow
def test_an_uncompiled_folder_says_what_to_do(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "epsstream", ignore=shutil.ignore_patterns("*.so", "*.pyd"))
    words = [sys.executable, "-c", "import epsstream"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, timeout=DEADLINE)
    assert "Run `pip install -e .`" in done.stderr


@pytest.mark.slow
def test_importing_loads_only_numpy():
    ours, numpys = (
        set(run_python(f"import sys, {name}; print(*sys.modules)").split())
        for name in ("epsstream", "numpy")
    )
    assert "numpy" in ours
    assert not {"scipy", "tqdm", "pandas", "matplotlib", "narwhals", "numpy.random"} & (
        ours - numpys
    )


@pytest.mark.slow
def test_thinning_a_few_thousand_members_does_not_wait_for_scipy(tmp_path, rng):
    np.save(tmp_path / "F.npy", streams.band(rng, 6000, 2))
    source = """
        import sys, numpy as np, epsstream
        F = np.load(sys.argv[1])
        archive = epsstream.StreamArchive(10, exclusion="none")
        archive.add_batch(F, F)
        print(len(archive), len(archive.members.thin(200)), "scipy" in sys.modules)
    """
    assert run_python(source, tmp_path / "F.npy").split() == ["6000", "200", "False"]
