"""The generator "surrogate", which steps by local models of a costly one.

Every evaluation goes into one *pool*. Each *goal* has a trust region around its best design there,
fits a model to the nearest designs, and takes the best step that the model sees. First come the
goals on the front, then each variable's two ends, and then scouts, which look for other regions.
"""

from .generator import Surrogate

__all__ = ["Surrogate"]
