"""What the advice to replace rests on: it is scored again under the prior for equipment in general."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from decimaint.core.arrays import Array, Values, ignore_float_errors
from decimaint.core.words import percent
from decimaint.decisions.draws import joint_draws
from decimaint.decisions.problem import Choice
from decimaint.distributions import Weibull, lifetime_family
from decimaint.distributions.backend import NUMPY
from decimaint.distributions.base import Distribution
from decimaint.distributions.composites import Averaged, Competing, Composite
from decimaint.distributions.family import Family
from decimaint.inference.composite_fits import ModeFit
from decimaint.inference.engines import Sampling
from decimaint.inference.priors import FORMS, Form, general_prior, states_the_life
from decimaint.inference.single_fit import LifetimeFit
from decimaint.policies.solvers.interval import IntervalSolver
from decimaint.policies.solvers.mean_curve import NEAR_BEST

Evidence = Literal["records", "prior", "none"]
WORTH_A_CHANGE = 0.01
"""A smaller share of the cost is no reason to change what is done."""
CONVINCING = 0.8
FEWEST_FAILURES = 2
"""One failure has no spread, so it cannot show wear."""
_DRAWS = 400
_FACTORS = 1.4 ** np.arange(-1, 6)


class _Shape(NamedTuple):
    name: str
    form: Form
    applies: Values
    """Whether each draw follows this family."""


def _shapes_of(lifetime: Distribution | None, prefix: str = "", applies: Values = True) -> Iterator[_Shape]:
    if isinstance(lifetime, Composite):
        for position, (name, part) in enumerate(lifetime.parts.items()):
            follows = np.equal(lifetime.index, position) if isinstance(lifetime, Averaged) else True
            yield from _shapes_of(part, f"{prefix}{name}.", applies & follows)
    elif isinstance(lifetime, Family) and (form := FORMS.get(lifetime.family)):
        yield _Shape(prefix + form.name, form, applies)


@dataclass(frozen=True)
class _GeneralView:
    """Weighted draws of the posterior under the prior for equipment in general."""

    solver: IntervalSolver
    weights: Array

    def best_near(self, choice: Choice) -> Choice:
        """The best multiple of a ``choice``, to a few percent. The solver's tables serve, so no search starts anew."""
        candidates = [{name: age * factor for name, age in choice.items()} for factor in _FACTORS]
        losses = [self.weights @ self.solver.loss(each) for each in candidates]
        index = int(np.clip(np.argmin(losses), 1, len(losses) - 2))
        before, middle, after = losses[index - 1 : index + 2]
        offset = np.nan_to_num((before - after) / (2 * max(before + after - 2 * middle, 1e-300)))
        factor = _FACTORS[index] * (_FACTORS[1] / _FACTORS[0]) ** np.clip(offset, -1, 1)
        return {name: float(age * factor) for name, age in choice.items()}


class EvidenceCheck:
    """Judges one choice of a replacement policy."""

    def __init__(self, solver: IntervalSolver, choice: Choice, current: Choice | None) -> None:
        self.solver = solver
        self._choice = choice
        self.current_choice = current
        self._posterior = solver.draws.posterior
        self._origins = self._posterior.prior_origins if self._posterior else {}
        self._failures = self._posterior.evidence.get("failures") if self._posterior else None
        self._family = (self._posterior and self._posterior.family) or ""

    @cached_property
    def evidence(self) -> Evidence:
        if self._failures is None:
            return "prior"
        if not self._failures:
            given = [name for name, origin in self._origins.items() if origin == "given"]
            pooled = "hazard_spread" in self._origins
            return "prior" if pooled or states_the_life(given) else "none"
        if not self.solver.policy.needs_wear:
            return "records" if self._failures >= FEWEST_FAILURES else "prior"
        return "records" if self._holds_up else "prior"

    def warnings(self) -> list[str]:
        """Both readings, where the user stated nothing about wear and the advice needs it."""
        if (
            not (self.solver.policy.needs_wear and self._wear_is_assumed)
            or self._choice == self._least_work
            or self._holds_up
        ):
            return []
        assert self._posterior is not None
        subject = "These records do not yet show" if self._failures is not None else "Nothing that was given shows"
        shape = self._posterior.mle.get("shape") if self._family == "weibull" else None
        falling = f" (their best-fitting shape is {shape:.2f}: no wear-out at all)" if shape and shape <= 1 else ""
        return [
            f"{subject} wear-out{falling}. If you know that this part wears, {self._in_words(self._choice)}; "
            f"otherwise {self._in_words(self._least_work)}.{self._gamble()}"
        ]

    @cached_property
    def _shapes(self) -> list[_Shape]:
        return list(_shapes_of(self.solver.draws.lifetimes.get("")))

    @cached_property
    def _expects_wear(self) -> bool:
        """Whether every shape that was fitted has the default prior."""
        origins = {self._origins[shape.name] for shape in self._shapes if shape.name in self._origins}
        return origins == {"default"}

    @property
    def _wear_is_assumed(self) -> bool:
        by_family = self._family in ("normal", "uniform") and "given" not in self._origins.values()
        return self._expects_wear or (by_family and self._failures is not None)

    @cached_property
    def _least_work(self) -> Choice:
        """What suits a part that does not wear: running to failure, or the longest interval allowed."""
        return dict.fromkeys(self._choice, self.solver.feasible.high)

    @cached_property
    def _general(self) -> _GeneralView | None:
        if self._expects_wear:
            # The default is the wider prior, so its draws can be reweighted.
            log_weights = np.zeros(self.solver.draws.size)
            for name, form, applies in self._shapes:
                if name in self._origins:
                    shapes = self.solver.draws[name]
                    log_weights += applies * (form.general.log_pdf(shapes) - form.prior.log_pdf(shapes))
            return _GeneralView(self.solver, np.exp(log_weights))
        records = self._posterior.records if self._posterior else None
        if records is None or not records.oldest:
            return None
        family = lifetime_family(self._family) if self._family in FORMS else Weibull
        time_unit = self.solver.draws.time_unit
        by_mode = isinstance(self.solver.draws.lifetime, Competing)
        if by_mode and not records.failures_by_mode:
            return None
        sampling = Sampling("auto", _DRAWS, 0)
        fit = (ModeFit if by_mode else LifetimeFit)(family, records, general_prior(family.family), sampling, time_unit)
        draws = joint_draws(fit.lifetime(), self.solver.policy.inputs(), self.solver.policy.lifetimes(), 0, time_unit)
        return _GeneralView(replace(self.solver, draws=draws), np.ones(_DRAWS))

    @cached_property
    @ignore_float_errors
    def _holds_up(self) -> bool:
        replaces = self._choice != self._least_work
        if not replaces and self._expects_wear:  # it does not pay even for a part that is expected to wear
            return True
        general = self._general
        if general is None or (replaces and self._failures is not None and self._failures < FEWEST_FAILURES):
            return False
        losses = general.solver.loss(self._choice)
        if not replaces:
            free = general.solver.best(limited=False)
            best = {name: min(age, self._choice[name]) for name, age in free.items()}
            return bool(losses.mean() <= (1 + NEAR_BEST) * general.solver.loss(best).mean())
        weights = general.weights * self._anchor_correction(general)
        if np.average(losses < general.solver.loss(self._least_work), weights=weights) < CONVINCING:
            return False
        if self.current_choice is None or not self.solver.feasible.holds(self.current_choice["interval"]):
            return True
        return not weights @ losses > (1 + WORTH_A_CHANGE) * (weights @ general.solver.loss(self.current_choice))

    def _anchor_correction(self, general: _GeneralView) -> Array | float:
        """Takes out the lean toward high shapes that ``FlatScalePrior`` describes."""
        records = self._posterior.records if self._posterior else None
        form = FORMS.get(self._family, FORMS["weibull"])
        given_scale = self._expects_wear and self._origins.get(form.scale_name) == "given"
        shapes = general.solver.draws.values.get(form.name)
        leans = records and records.oldest_failed and not given_scale and shapes is not None
        return form.spread(NUMPY, shapes) if leans else 1.0

    @ignore_float_errors
    def _gamble(self) -> str:
        """Where replacing still pays on average for equipment in general, what that choice risks."""
        if self._general is None or not self._failures:
            return ""
        solver = self._general.solver
        weights = self._general.weights
        best = self._general.best_near(self._choice)
        losses = solver.loss(best)
        baseline = solver.loss(self._least_work)
        saving = 1 - (weights @ losses) / (weights @ baseline)
        if not (WORTH_A_CHANGE < saving < 1 and self.solver.feasible.holds(best["interval"])):
            return ""
        return (
            f" (For equipment in general, to {self._in_words(best)} saves {percent(saving)} on average, but costs more "
            f"with a probability of {percent(float(np.average(losses > baseline, weights=weights)))}.)"
        )

    def _in_words(self, choice: Choice) -> str:
        return self.solver.policy.advice_as_clause(choice, self.solver.draws.time_unit)
