from ...._data import Floats

def add_rbf(
    centres: Floats,
    weights: Floats,
    quadratic: float,
    scale: float,
    step: Floats,
    values: Floats,
    slopes: Floats,
) -> None: ...
