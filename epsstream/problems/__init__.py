"""The five problems of Schütze et al. (2008), each with the paper's eps and delta."""

from .paper import knapsack, rudolph, ssw, tanaka, truss

__all__ = ["knapsack", "rudolph", "ssw", "tanaka", "truss"]
