"""Our final archive sizes beside the paper's, as means over five seeds."""

from statistics import mean
from typing import Any

from epsstream import Problem, problems, run_search

tanaka, rudolph, ssw, truss = (
    problems.tanaka(),
    problems.rudolph(),
    problems.ssw(),
    problems.truss(),
)
printed_box = problems.rudolph(half_width=20)
BY_DECISION = {"delta": 0, "exclusion": "decision", "delta_x": 0.1}
A_THIRD = {"delta": (0.1 / 3, 0.001 / 3)}

EXPERIMENTS = [
    ("Tanaka", tanaka, 200_000, {"delta": 0}, 3836),
    ("Tanaka", tanaka, 200_000, {"delta": 0.01}, 827),
    ("Tanaka", tanaka, 200_000, {"delta": 0.05}, 68),
    ("Rudolph", rudolph, 100_000, {"delta": 0}, 2150),
    ("Rudolph", rudolph, 100_000, {"delta": 0.02}, 365),
    ("Rudolph", rudolph, 100_000, BY_DECISION, 410),
    ("Rudolph, printed box", printed_box, 100_000, {"delta": 0}, 2150),
    ("Rudolph, printed box", printed_box, 100_000, {"delta": 0.02}, 365),
    ("Rudolph, printed box", printed_box, 100_000, BY_DECISION, 410),
    ("SSW", ssw, 100_000, {"delta": 0}, 5939),
    ("SSW", ssw, 100_000, A_THIRD, 3544),
    ("Truss", truss, 500_000, {"delta": 0}, 8377),
    ("Truss", truss, 500_000, {"delta": (10, 0.0001)}, 78),
    ("Truss", truss, 500_000, {"delta": (50, 0.001)}, None),
]


def final_size(problem: Problem, points: int, options: dict[str, Any], seed: int) -> int:
    archive = problem.archive(**options)
    run_search(problem, archive, points, seed=seed)
    return len(archive)


print("| Problem | Points | Setting | Paper | Ours |\n|---|--:|---|--:|--:|")
for name, problem, points, options, paper in EXPERIMENTS:
    setting = f"delta {'eps / 3' if options is A_THIRD else options['delta']}"
    setting = "delta_x 0.1" if options is BY_DECISION else setting
    ours = mean(final_size(problem, points, options, seed) for seed in range(5))
    print(f"| {name} | {points:,} | {setting} | {paper or ''} | {ours:.0f} |")
