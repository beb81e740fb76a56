from ..arguments import Floats

def add_spline(
    knots: Floats,
    weights: Floats,
    quadratic: float,
    scale: float,
    step: Floats,
    values: Floats,
    slopes: Floats,
) -> None: ...
