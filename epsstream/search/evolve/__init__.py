"""The generator "evolve": it converges as NSGA-II does, and then maps the nearly optimal regions.

It keeps two groups of parents. The *elite* are the best found, spread along the front. The *locals*
are the best of their own neighbourhoods in decision space. The less the front still moves, the more
of the children the locals have.
"""

from .breeding import breed
from .population import learn, no_population

__all__ = ["breed", "learn", "no_population"]
