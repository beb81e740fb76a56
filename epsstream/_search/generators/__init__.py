"""The generators of a search's designs. `interface.py` has all that the search knows of them."""

from ...archive import StreamArchive
from ...problems.problem import Problem, box_of
from .evolve import Evolve
from .interface import DEFAULT_IN_FLIGHT, Generator
from .plain import Breed, Function, Sobol, Uniform
from .screening import Screening
from .surrogate import Surrogate

__all__ = ["DEFAULT_IN_FLIGHT", "GENERATORS", "Breed", "Generator", "generator_for"]

GENERATORS: dict[str, type[Generator]] = {
    "uniform": Uniform,
    "sobol": Sobol,
    "evolve": Evolve,
    "surrogate": Surrogate,
}


def generator_for(
    choice: str | Breed, problem: Problem, archive: StreamArchive, seed: int
) -> Generator:
    box = box_of(problem)
    if callable(choice):
        return Function(problem, archive, seed, box, choice)
    if choice == "surrogate" and Screening.suits(box):
        return Screening(problem, archive, seed, box)
    return GENERATORS[choice](problem, archive, seed, box)
