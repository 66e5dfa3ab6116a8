"""``Grouping`` chooses the intervals of several jobs together, so that they share their stops."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from decimaint.core.arrays import Array, ignore_float_errors
from decimaint.core.errors import InputError, build, check_known, check_number, error_context
from decimaint.core.text import first_few, shortened
from decimaint.core.words import duration
from decimaint.decisions.criteria import COST_RATE
from decimaint.decisions.draws import Draws
from decimaint.decisions.fields import quantity
from decimaint.decisions.problem import Choice, Problem
from decimaint.distributions import Distribution, Uncertain
from decimaint.grouping.alternatives import bases_around, least_by_draw, nearby
from decimaint.grouping.decision import NAMES_SHOWN, GroupingDecision
from decimaint.grouping.job import Job
from decimaint.grouping.priced_job import PricedJob
from decimaint.grouping.search import Intervals, Search
from decimaint.grouping.stops import stop_rate
from decimaint.inference.posterior.posterior import Posterior, lacks_evidence
from decimaint.renewal.limits import IntervalLimits
from decimaint.renewal.solvers.interval import IntervalSolver

_LONGEST_NAME = 60


@dataclass(frozen=True, eq=False)
class Grouping(Problem[GroupingDecision]):
    """Choose intervals for jobs that share the cost of a stop, as multiples of a base or from a standard list.

    With a stop every B that costs A, and job i done at every kᵢ-th stop, the cost per unit of time is

        A/B + Σ φᵢ(kᵢ·B)

    where φᵢ is the posterior mean cost rate of the job's own policy over its units. A stop at which no job is due is
    not made, and not paid for. Never doing a job competes too. This is indirect grouping, as in the joint replenishment
    problem. B is found by a scan, and for a standard list every subset is tried.

    A job whose records hold no failure keeps today's interval. Give today's intervals to the jobs, or to ``decide`` as
    ``current``. They are priced with the stops that they share.

    Parameters
    ----------
    jobs : mapping
        From a name to its ``Job``.
    setup_cost : float or distribution
        The cost of one stop, whatever is done at it.
    allowed_intervals : list of float, optional
        Up to twelve standard intervals, from which every job takes one.

    Examples
    --------
    >>> import decimaint as dm
    >>> jobs = {
    ...     "bearing": dm.Job(dm.BlockReplacement(800, 6000), dm.Weibull(2.5, 27), units=4),
    ...     "gearbox": dm.Job(dm.BlockReplacement(2500, 30000), dm.Weibull(3.5, 70)),
    ... }
    >>> dm.decide(Grouping(jobs, setup_cost=1000, allowed_intervals=[3, 6, 12, 24, 48])).choice
    {'base_interval': 12.0, 'intervals': {'bearing': 12.0, 'gearbox': 24.0}}
    """

    kind = "grouping"
    ages_in_choice = ("base_interval", "intervals")
    failure_renews = False  # each job's own policy says whether it does, and brings its own warning
    jobs: Mapping[str, Job] = quantity("other")
    setup_cost: Uncertain = quantity("money")
    allowed_intervals: Sequence[float] | None = quantity("durations", None)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.jobs, Mapping) or not self.jobs:
            raise InputError(f"jobs is {self.jobs!r:.60}. Map each job's name to its Job(policy, lifetime).")
        for name in self.jobs:
            if not isinstance(name, str) or not name:
                raise InputError(f"A job is named {name!r}. Give its name as text.")
        jobs = {name: build(Job, job, f"the job {name!r:.60}") for name, job in self.jobs.items()}
        object.__setattr__(self, "jobs", jobs)
        allowed = IntervalLimits(allowed_intervals=self.allowed_intervals).allowed_intervals
        if allowed and math.isinf(allowed[0]):
            raise InputError("allowed_intervals holds no finite interval. Add one.")
        object.__setattr__(self, "allowed_intervals", allowed)

    @property
    def needs(self) -> tuple[str, ...]:
        return ()

    def inputs(self) -> Mapping[str, float | Distribution]:
        inputs = dict(super().inputs())
        for name, job in self.jobs.items():
            inputs |= {f"{name}.{field}": value for field, value in job.policy.inputs().items()}
        return inputs

    def with_inputs(self, changes: Mapping[str, float]) -> Self:
        jobs = {}
        for name, job in self.jobs.items():
            fields = {f"{name}.{field}": field for field in job.policy.inputs()}
            of_job = {fields[key]: value for key, value in changes.items() if key in fields}
            jobs[name] = replace(job, policy=job.policy.with_inputs(of_job))
        return replace(self, jobs=jobs, setup_cost=changes.get("setup_cost", self.setup_cost))

    def lifetimes(self) -> Mapping[str, Posterior | Distribution]:
        lifetimes = {}
        for name, job in self.jobs.items():
            lifetimes[name] = job.lifetime
            lifetimes |= {f"{name}.{field}": life for field, life in job.policy.lifetimes().items()}
        return lifetimes

    def rescaled(self, factor: float) -> Self:
        return replace(super().rescaled(factor), jobs={name: job.rescaled(factor) for name, job in self.jobs.items()})

    def check_choice(self, choice: object) -> Choice:
        """Return a ``choice``, which may also be given as its intervals alone, or as one interval for all the jobs."""
        given: Any = choice if isinstance(choice, Mapping) else dict.fromkeys(self.jobs, choice)
        if isinstance(given.get("intervals"), Mapping):
            for key in given:
                check_known(key, self.ages_in_choice, "key in a choice for grouping:")
            given = given["intervals"]
        for name in given:
            check_known(name, self.jobs, "job")
        if missing := [name for name in self.jobs if name not in given]:
            raise InputError(f"The choice has no interval for {missing[0]!r:.60}. Give one, or inf if it has none.")
        intervals = []
        for name in self.jobs:
            interval = math.inf if given[name] is None else given[name]
            intervals.append(check_number(interval, f"The interval of {name!r:.60}", above=0, infinite=True))
        return self._as_choice(tuple(intervals))

    def given_today(self, choice: Choice) -> Self:
        jobs = {}
        for name, job in self.jobs.items():
            interval = choice["intervals"][name]
            if job.current_interval not in (None, interval):
                raise InputError(f"current differs from the current_interval of {name!r:.60}. Give only one of them.")
            jobs[name] = replace(job, current_interval=interval)
        return replace(self, jobs=jobs)

    def advice(self, choice: Choice, time_unit: str | None) -> str:
        names = defaultdict(list)
        for name, interval in choice["intervals"].items():
            names[interval].append(shortened(name, _LONGEST_NAME))
        if math.isinf(min(names)):
            return "Make no stops, and do no planned work."
        sentences = []
        for interval in sorted(names):
            when = f"Every {duration(interval, time_unit, 4)}" if math.isfinite(interval) else "No planned work"
            sentences.append(f"{when}: {first_few(names[interval], NAMES_SHOWN)}.")
        return " ".join(sentences)

    def _as_choice(self, intervals: Intervals, base: float | None = None) -> Choice:
        return {"base_interval": base or min(intervals), "intervals": dict(zip(self.jobs, intervals, strict=True))}

    def _today(self) -> Choice | None:
        """Return today's practice, if any job states its own. The others are then taken not to be done."""
        stated = [job.current_interval for job in self.jobs.values()]
        return self._as_choice(tuple(interval or math.inf for interval in stated)) if any(stated) else None

    def warnings(self, draws: Draws) -> list[str]:
        unstated = [name for name, job in self.jobs.items() if job.current_interval is None]
        if not unstated or self._today() is None:
            return []
        return [f"{unstated[0]!r:.60} has no current_interval, so it is taken not to be done today. If it is, give it."]

    def _priced(self, name: str, draws: Draws) -> PricedJob:
        job = self.jobs[name]
        posterior = job.lifetime if isinstance(job.lifetime, Posterior) else None
        job_draws = replace(draws.for_problem(name, lifetime=name), posterior=posterior)
        kept = (job.current_interval or math.inf) if lacks_evidence(posterior) else None
        with error_context(f"For {name}"):
            return PricedJob(IntervalSolver(job.policy, job_draws), job.units, kept)

    @ignore_float_errors
    def solve(self, draws: Draws) -> GroupingDecision:
        setup_cost = draws["setup_cost"]
        search = Search({name: self._priced(name, draws) for name in self.jobs}, float(np.mean(setup_cost)))
        allowed = None if self.allowed_intervals is None else tuple(self.allowed_intervals)

        def loss(choice: Choice) -> Array:
            intervals = [choice["intervals"][name] for name in self.jobs]
            of_jobs = sum(job.cost_rates(interval) for job, interval in zip(search.jobs, intervals, strict=True))
            return draws.broadcast(of_jobs + setup_cost * stop_rate(intervals, search.discount))

        base, intervals = search.best(allowed)
        choice = self._as_choice(intervals, base)
        bases = bases_around(search, base, allowed)
        candidates = [choice, *map(self._as_choice, nearby(search, intervals, bases, allowed)[1:])]
        best_bases, least = least_by_draw(search, setup_cost, bases, allowed)
        for candidate in candidates:
            losses = loss(candidate)
            best_bases = np.where(losses <= least, candidate["base_interval"], best_bases)
            least = np.minimum(losses, least)
        return GroupingDecision(
            problem=self,
            choice=choice,
            criterion=COST_RATE,
            draws=draws,
            loss=loss,
            best_by_draw={"base_interval": best_bases},
            optimal_losses=least,
            candidates=candidates,
            current_choice=self._today(),
            _search=search,
            _allowed=allowed,
        )
