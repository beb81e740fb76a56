"""The rule, written for reading: the answer that the compiled archive must give."""

import numpy as np
from scipy.spatial.distance import cdist


def reach(a, eps, rel_eps=0.0):
    with np.errstate(over="ignore"):
        return a * np.where(a < 0, 1 - np.asarray(rel_eps), 1 + np.asarray(rel_eps)) + eps


def beats(a, margin, b, rel_eps=0.0):
    """Row by row, whether a beats b by the margin."""
    limit = reach(a, margin, rel_eps)
    return (limit <= b).all(axis=-1) & (limit < b).any(axis=-1)


def front_of(F):
    return F[~beats(F[:, None], 0, F).any(axis=0)]


def nearly_optimal(F, front, eps, rel_eps=0.0):
    return (F[:, None] <= reach(front, eps, rel_eps)).all(axis=2).any(axis=1)


def loss_of(F, front, eps, rel_eps=0.0):
    worse = F[:, None] - front
    with np.errstate(all="ignore"):
        shares = np.where(worse > 0, worse / (reach(front, eps, rel_eps) - front), 0)
    return shares.max(axis=2).min(axis=1)


def near(a, b, radius):
    with np.errstate(over="ignore"):
        return (np.abs(a - b) <= radius).all(axis=-1)


def run_local_rule(
    F, X, *, eps, delta_x, delta=None, maximize=False, rel_eps=0.0, metric=None, on_thinning=None,
    max_size=np.inf,
):  # fmt: skip
    """The same for "local". `on_thinning` gets the members' ids, and returns those that stay."""
    F = np.asarray(F, float) * np.where(maximize, -1.0, 1.0)
    delta = np.divide(eps, 5) if delta is None else np.asarray(delta, float)
    members, given_up, admitted = np.empty(0, int), F[:0], np.zeros(len(F), bool)
    for i, p in enumerate(F):
        if beats(F[members], eps, p, rel_eps).any() or (given_up <= p).all(axis=1).any():
            continue
        if metric is None:
            close = near(X[members], X[i], delta_x)
        else:
            close = cdist(X[[i]], X[members], metric)[0] <= delta_x
        is_dominated = beats(p, 0, F[members])
        if (close & ~is_dominated & (F[members] <= p + delta).all(axis=1)).any():
            continue
        is_evicted = close & is_dominated | beats(p, eps + delta, F[members], rel_eps)
        members, admitted[i] = np.append(members[~is_evicted], i), True
        if len(members) > max_size:
            kept = on_thinning(members)
            members, given_up = kept, F[np.setdiff1d(members, kept)]
    return members, admitted


def run_rule(
    F, X=None, *, eps, delta=None, delta_star=None, exclusion="objective", delta_x=None,
    maximize=False, rel_eps=0.0,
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
        if not (beats(F[members], eps, p, rel_eps).any() or close.any()):
            admitted[i] = True
            members = np.append(members[~beats(p, margin, F[members], rel_eps)], i)
    return members, admitted
