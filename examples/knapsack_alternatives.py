"""Picks a knapsack on the front, and lists others of almost equal value with other items."""

import numpy as np

from epsstream import problems, run_search

problem = problems.knapsack()
# On bits, "cityblock" counts the items that differ. Of two that are a swap apart, the better stays.
archive = problem.archive(exclusion="local", distance="cityblock", delta_x=2)
run_search(problem, archive, 50_000, generator="evolve")

front = archive.members.front()
balanced = front.objectives.min(axis=1).argmax()
values, items = front.objectives[balanced], front.decisions[balanced]
print(f"{len(archive)} members, {len(front)} of them on the front")
print(f"chosen: values {values.round(1)}, items {np.flatnonzero(items)}")

region = archive.members.within(values, tolerance=1)
others = region[(region.decisions != items).sum(axis=1) > 2]
print(f"{len(others)} are within 1 of it in both values, and more than a swap away, such as:")
alternatives = others.most_different(7)
for other_values, other_items in zip(alternatives.objectives, alternatives.decisions, strict=True):
    print(f"  values {other_values.round(1)}: {(other_items != items).sum():2} items differ")
