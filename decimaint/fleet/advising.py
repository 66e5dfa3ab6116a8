"""Takes solved part types through the rules of advice, any rounding and any cautious step, in that order."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from decimaint.fleet.advice import Advice, advise, cautious_step
from decimaint.fleet.figures.solving import Solution
from decimaint.fleet.rounding import rounded

Outcome = TypeVar("Outcome")


def for_each_advice(solution: Solution, finish: Callable[[Solution, Sequence[Advice]], list[Outcome]]) -> list[Outcome]:
    """Advise each part type, and return what ``finish`` makes of that, such as its row.

    A cautious step rests on a solution of its own, so ``finish`` is called again for each part type that takes one.
    """
    advised = rounded(solution, advise(solution))
    outcomes = finish(solution, advised)
    for index, part in enumerate(solution.parts):
        if step := cautious_step(part, advised[index], solution.feasible[index]):
            step_solution, step_advice = step
            (outcomes[index],) = finish(step_solution, [step_advice])
    return outcomes
