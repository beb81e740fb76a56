"""The rule, written for reading: the answer that the compiled archive must give."""

import numpy as np


def beats(a, margin, b):
    """Row by row, whether a beats b by the margin."""
    with np.errstate(over="ignore"):
        shifted = a + margin
    return (shifted <= b).all(axis=-1) & (shifted < b).any(axis=-1)


def near(a, b, radius):
    with np.errstate(over="ignore"):
        return (np.abs(a - b) <= radius).all(axis=-1)


def run_rule(
    F, X=None, *, eps, delta=None, delta_star=None, exclusion="objective", delta_x=None,
    maximize=False,
):  # fmt: skip
    """Returns the members' ids, and for each point whether it was admitted."""
    F = np.asarray(F, float) * np.where(maximize, -1.0, 1.0)
    eps = np.asarray(eps, float)
    delta = eps / 5 if delta is None else np.asarray(delta, float)
    delta_star = delta if delta_star is None else delta_star
    with np.errstate(over="ignore"):
        margin = eps + delta
    members = np.empty(0, int)
    admitted = np.zeros(len(F), bool)
    for i, p in enumerate(F):
        close = np.full(len(members), exclusion != "none")
        if exclusion in ("objective", "both"):
            close &= near(F[members], p, delta_star)
        if exclusion in ("decision", "both"):
            close &= near(X[members], X[i], delta_x)
        if not (beats(F[members], eps, p).any() or close.any()):
            admitted[i] = True
            members = np.append(members[~beats(p, margin, F[members])], i)
    return members, admitted
