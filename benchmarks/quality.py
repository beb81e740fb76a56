"""The answer that max_size gives, beside that of the paper's rule with as many members.

Usage: pip install -e ".[pymoo]" && python benchmarks/quality.py
"""

from suite.answers import STREAMS, quality, with_budget, with_papers_rule
from timing import print_versions

if __name__ == "__main__":
    print_versions("pymoo")
    print("| Stream | Best values kept | Nearly optimal | Gap |\n|---|--:|--:|--:|")
    for name, make in STREAMS.items():
        F, eps = make()
        ours, papers = (quality(F, eps, rule(F, eps)) for rule in (with_budget, with_papers_rule))
        print(
            f"| {name} | {ours.bests:.0%} ({papers.bests:.0%}) "
            f"| {ours.nearly_optimal:.0%} ({papers.nearly_optimal:.0%}) "
            f"| {ours.gap:.2f} ({papers.gap:.2f}) |"
        )
