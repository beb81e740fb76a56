"""Picks a knapsack on the front, and lists others of almost equal value with other items."""

import numpy as np

from epsstream import problems, run_search

problem = problems.knapsack(seed=1)
archive = problem.archive(exclusion="both", delta_x=0)  # equal values, other items: both stay
run_search(problem, archive, 50_000, generator="evolve")

front = archive.members.front()
balanced = front.objectives.min(axis=1).argmax()
values, items = front.objectives[balanced], front.decisions[balanced]
print(f"{len(archive)} members, {len(front)} of them on the front")
print(f"chosen: values {values.round(1)}, items {np.flatnonzero(items)}")

region = archive.members.within(values, tolerance=3)
print(f"{len(region)} members are within 3 of it in both values. The most different:")
alternatives = region.most_different(8, scale=problem)
for other_values, other_items in zip(alternatives.objectives, alternatives.decisions, strict=True):
    print(f"  values {other_values.round(1)}: {(other_items != items).sum():2} items differ")
