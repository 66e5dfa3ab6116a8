"""How many new parts fail early, and what fitting them better would save."""

from dataclasses import replace

import numpy as np

from decimaint.core.result import Json
from decimaint.core.words import percent
from decimaint.decisions.decision import saving
from decimaint.decisions.problem import Choice
from decimaint.distributions.flexible import Flexible
from decimaint.policies.solvers.interval import IntervalSolver

_SURE = 0.9
_FALLING_SHAPE = 0.8
"""A Weibull below this shape is another account of early failures, and no evidence against them."""


def early_failure_figures(solver: IntervalSolver, choice: Choice) -> Json | None:
    """Return the ``share`` of new parts that fail early, and the share of the loss that is their ``saving``.

    That is for a flexible life whose draws leave little doubt of early failures, with the ``choice`` kept as it is.
    """
    lifetime = solver.draws.lifetime
    if not isinstance(lifetime, Flexible):
        return None
    shares = solver.draws.broadcast(lifetime.early_shares)
    has_early = shares > 0
    if has_early.mean() < 0.5 or np.mean(has_early | (lifetime.shape < _FALLING_SHAPE)) < _SURE:
        return None
    mended = replace(solver.draws, lifetimes={**solver.draws.lifetimes, "": lifetime.without_early_failures()})
    with_them = solver.loss(choice)[has_early].mean()
    without_them = replace(solver, draws=mended).loss(choice)[has_early].mean()
    return {"share": float(shares[has_early].mean()), "saving": saving(without_them, with_them)}


def early_failure_sentences(figures: Json | None) -> list[str]:
    if figures is None:
        return []
    return [
        f"About {figures['share']:.0%} of new parts fail early. Better parts or better fitting could save "
        f"{percent(max(figures['saving'], 0))}; no interval can."
    ]
