"""Draws the README's picture into rudolph.png."""

import matplotlib.pyplot as plt

from epsstream import problems, run_search
from epsstream.analysis import plot_decisions, plot_objectives

problem = problems.rudolph()
archive = problem.archive(eps=0.3, max_size=2500, exclusion="both")
run_search(problem, archive, 200_000)
good = archive.members.near_front()

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
plot_objectives(good, left).set_title("Objectives: the front, and the nearly optimal band")
plot_decisions(good, right, color="family").set_title("Designs: nine equally good families")
right.get_legend().remove()
figure.savefig("rudolph.png", dpi=100)
