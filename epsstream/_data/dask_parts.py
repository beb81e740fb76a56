"""Computes a Dask frame a part at a time, without repeating the work that its parts share.

After a sort or a mean, each part depends on all the input. So a task's result is held while
neighbouring parts need it. One that is needed only now and then is computed again, since holding
what a mean has read would take the whole frame into memory.
"""

import sys
from collections import defaultdict
from collections.abc import Hashable, Iterator
from graphlib import TopologicalSorter
from typing import Any, TypeAlias

_Needs: TypeAlias = dict[Hashable, set[Hashable]]  # for each task, those whose results it takes

_MOST_RUNS = 3  # of one task: for a reduction, for its own part, and for a second use of the frame


def dask_parts(table: Any) -> Iterator[Any]:
    """Yield the parts in order. On a cluster, the results are held by its workers."""
    dask, parts = sys.modules["dask"], table.to_delayed()
    tasks, held = dict(parts[0].dask), dict[Hashable, Any]()
    # A future refers to its own key, or to one that only the cluster knows.
    needs = {key: dask.core.get_dependencies(tasks, key) - {key} for key in tasks}
    needs = {key: {each for each in own if each in tasks} for key, own in needs.items()}

    def jobs(keys: list[Hashable]) -> list[Any]:
        graph, waiting = {}, list(keys)
        while waiting:
            if (key := waiting.pop()) not in graph:
                graph[key] = held.get(key, tasks[key])
                waiting += () if key in held else needs[key]
        return [type(parts[0])(key, graph) for key in keys]

    first_needed, last_needed = _plan(needs, [part.key for part in parts])
    options: dict[str, Any] = {"optimize_graph": False}
    if any(first_needed) and dask.base.get_scheduler() is dask.base.named_schedulers["processes"]:
        options["scheduler"] = "sync"  # those end after each call, and delete a shuffle's files
    for step, part in enumerate(parts):
        for job in dask.persist(*jobs(first_needed[step]), **options):
            held[job.key] = job.dask[job.key]
        yield jobs([part.key])[0].compute(**options)
        for key in last_needed[step]:
            del held[key]


def _plan(needs: _Needs, parts: list[Hashable]) -> tuple[list[list[Hashable]], ...]:
    """Return for each part the tasks to hold from then on, and those to let go after it."""
    steps: defaultdict[Hashable, set[int]] = defaultdict(set)  # the parts for which it is needed
    for step, key in enumerate(parts):
        steps[key].add(step)
    first_needed, last_needed = ([list[Hashable]() for _ in parts] for _ in range(2))
    for key in reversed([*TopologicalSorter(needs).static_order()]):
        own = steps.pop(key, set())
        firsts = sorted(step for step in own if step - 1 not in own)
        lasts = sorted(step for step in own if step + 1 not in own)
        if len(firsts) > _MOST_RUNS:
            firsts, lasts = firsts[:1], lasts[-1:]
        for first, last in zip(firsts, lasts, strict=True):
            if first < last:
                first_needed[first].append(key)
                last_needed[last].append(key)
        for each in needs[key]:
            steps[each].update(firsts)
    return first_needed, last_needed
