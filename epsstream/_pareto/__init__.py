"""Kernels for a whole set of points: dominance, loss, thinning, neighbourhoods and groups."""
