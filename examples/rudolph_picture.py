"""Draws the README's picture into rudolph.png."""

import matplotlib.pyplot as plt

from epsstream import problems, run_search
from epsstream.analysis import plot_decisions, plot_objectives

problem = problems.rudolph()
archive = problem.archive(eps=0.3, delta=0.04, exclusion="both", delta_x=0.5)
run_search(problem, archive, 200_000)

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
plot_objectives(archive, left).set_title("Objectives: the front, and all within eps of it")
plot_decisions(archive, right).set_title("Designs: nine equally good regions")
right.get_legend().remove()
figure.savefig("rudolph.png", dpi=100)
