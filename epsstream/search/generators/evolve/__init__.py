"""The generator "evolve", which breeds new designs from the best so far.

It keeps three groups of parents, and has a move for each:

- The *elite* are the best found, spread along the front. Their children advance it.
- The *locals* are the best of their own neighbourhoods. Their children map other regions.
- The *good* are nearly optimal, and include the farthest out. Their children widen the ranges.

The less the front still moves, the more of the children go to the last two.
"""

from .generator import Evolve

__all__ = ["Evolve"]
