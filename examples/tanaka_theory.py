"""The paper's two theorems on Tanaka's problem: convergence, and the bound on the size."""

import numpy as np

from epsstream import StreamArchive, problems, run_search
from epsstream.analysis import audit, hausdorff_distance, semi_distance, size_bound

problem = problems.tanaka()
EPS, DELTA = 0.1, 0.01

# With no exclusion and no delta, an archive holds exactly the nearly optimal points of its stream.
# On a fine grid over the feasible disc, that approximates P_{Q,eps}.
axis = np.linspace(0, 0.5 + 0.5**0.5, 1200)
grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)


def nearly_optimal(eps: float) -> StreamArchive:
    exact = StreamArchive(eps, 0, exclusion="none")
    exact.add_batch(problem.evaluate(grid), violations=problem.violations(grid))
    return exact


target = nearly_optimal(EPS)
limit = max(DELTA, semi_distance(nearly_optimal(EPS + 2 * DELTA), target))
print(f"Hausdorff distance to P_(Q,eps), with delta = {DELTA}; in the limit at most {limit:.4f}")
archive = problem.archive(delta=DELTA)
for points in (10**3, 10**4, 10**5, 10**6, 10**7):
    run_search(problem, archive, points)
    print(f"{points:>12,} points  {hausdorff_distance(archive, target):.4f}")

print("\nMembers after 1,000,000 points, beside the bound")
ranges = np.ptp(grid[problem.violations(grid) <= 0], axis=0)
for delta in (0.1, 0.05, 0.02, 0.01, 0.005):
    archive = problem.archive(delta=delta)
    run_search(problem, archive, 10**6)
    print(f"  delta {delta:<6} {len(archive):>6,}  {size_bound(ranges, EPS, delta):>8,.0f}")

print("\nAn audit of 50,000 points")
archive = problem.archive()
archive.consume(problem.stream(50_000))
print(audit(archive, problem.stream()))
