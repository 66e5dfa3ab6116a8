"""The decision for jobs that share their stops: its figures, what each job's interval rests on, and its words."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from decimaint.core.arrays import credible_interval
from decimaint.core.errors import error_context
from decimaint.core.result import Json
from decimaint.core.text import first_few
from decimaint.core.words import percent
from decimaint.decisions.decision import Decision
from decimaint.decisions.evidence import Evidence, posterior_doubts
from decimaint.decisions.losses import saving
from decimaint.decisions.words import SLIGHT_SHARE, change
from decimaint.grouping.search import Search
from decimaint.grouping.stops import stop_rate
from decimaint.renewal.decision import IntervalDecision

NAMES_SHOWN = 8


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GroupingDecision(Decision):
    """``choice`` holds the ``base_interval`` and the ``intervals`` by job, with ``math.inf`` for a job not worth doing.

    The score is the cost of all the jobs and their stops per unit of time. ``summary()`` has a row for each job. Each
    draw's optimum is taken among choices near the best, so ``evpi`` is a lower bound.

    Examples
    --------
    >>> import decimaint as dm
    >>> jobs = {"bearing": dm.Job(dm.BlockReplacement(800, 6000), dm.Weibull(2.5, 27), units=4)}
    >>> decision = dm.decide(dm.Grouping(jobs, setup_cost=1000, allowed_intervals=[6, 12, 24]))
    >>> decision.stop_rate * 12
    1.0
    """

    _search: Search
    _allowed: tuple[float, ...] | None

    @property
    def stop_rate(self) -> float:
        """The distinct stops per unit of time."""
        return stop_rate(self.choice["intervals"].values())

    @cached_property
    def run_to_failure_cost_rate(self) -> float:
        """The posterior mean cost per unit of time with no stops and no planned work."""
        return sum(job.mean_cost(math.inf) for job in self._search.jobs)

    @property
    def saving(self) -> float:
        """The share of that cost which the choice saves."""
        return saving(self.expected_cost_rate, self.run_to_failure_cost_rate)

    @cached_property
    def rounding_cost(self) -> float | None:
        """With standard intervals, what they cost per unit of time beyond the best multiples of any base."""
        if self._allowed is None:
            return None
        _, free = self._search.best_multiples()
        is_allowed = all(job.feasible.holds(interval) for job, interval in zip(self._search.jobs, free, strict=True))
        return max(self.expected_cost_rate - self._search.mean_cost(free), 0.0) if is_allowed else 0.0

    @cached_property
    def _job_decisions(self) -> dict[str, IntervalDecision]:
        """The decision of each job by itself, but at the interval that it has here."""
        decisions = {}
        for name, job in zip(self._search.names, self._search.jobs, strict=True):
            today = self.current_choice and {"interval": self.current_choice["intervals"][name]}
            with error_context(f"For {name}"):
                alone = IntervalDecision.by(job.solver)
            choice = {"interval": self.choice["intervals"][name]}
            decisions[name] = replace(alone, choice=choice, current_choice=today)
        return decisions

    @cached_property
    def evidence(self) -> Evidence:
        """What the advice rests on: "records" or "none" if that holds for every job, and otherwise "prior"."""
        kinds = {decision.evidence for decision in self._job_decisions.values()}
        return kinds.pop() if len(kinds) == 1 else "prior"

    @cached_property
    def doubts(self) -> list[str]:
        warnings = []
        for job, (name, decision) in zip(self._search.jobs, self._job_decisions.items(), strict=True):
            doubts = [*posterior_doubts(decision.problem, decision.draws), *decision.problem.warnings(decision.draws)]
            if not job.is_kept:
                with error_context(f"For {name}"):
                    doubts += decision.doubts
            elif decision.current_choice is None and decision.choice == decision.never:
                doubts.append("No failure is on record, so it is left out. If it is done today, give its interval.")
            warnings += [f"For {name}: {doubt}" for doubt in doubts]
        return warnings

    def summary(self) -> pd.DataFrame:
        """Return each job's interval and units, and its cost without the stops with 5% and 95% quantiles."""
        rows = {}
        for name, job in zip(self._search.names, self._search.jobs, strict=True):
            interval = self.choice["intervals"][name]
            low, _, high = credible_interval(job.cost_rates(interval))
            costs = {"expected_cost_rate": job.mean_cost(interval), "low": low, "high": high}
            evidence = self._job_decisions[name].evidence
            rows[name] = {"interval": interval, "units": job.units, **costs, "evidence": evidence}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("job")

    def printed_table(self) -> pd.DataFrame:
        return self.in_shown_money(self.summary())

    def choice_in_brief(self) -> str:
        base = self.choice["base_interval"] if self._allowed is None else 1.0
        words = "at {:g} times the base" if self._allowed is None else "every {:g}"
        parts = []
        for name, interval in self.choice["intervals"].items():
            parts.append(f"{name} {words.format(interval / base) if math.isfinite(interval) else 'never'}")
        return ", ".join(parts)

    def json_fields(self) -> Json:
        low, _, high = credible_interval(self.losses)
        return {
            **super().json_fields(),
            "cost_rate": {"low": low, "high": high},
            "stop_rate": self.stop_rate,
            "run_to_failure": {"expected_cost_rate": self.run_to_failure_cost_rate},
            "saving": self.saving,
            "rounding_cost": self.rounding_cost,
            "jobs": self.summary().reset_index().to_dict("records"),
        }

    def sentences(self) -> list[str]:
        lines = [self.problem.advice(self.choice, self.time_unit), self._cost_sentence(), *self._rounding_sentences()]
        kept = [name for name, job in zip(self._search.names, self._search.jobs, strict=True) if job.is_kept]
        if kept:
            lines.append(f"With no failure on record, no new interval is proposed for: {first_few(kept, NAMES_SHOWN)}.")
        if self.draws.size > 1:
            low, _, high = credible_interval(self.losses)
            lines.append(f"With 90% probability the true cost is {self.money.span(low, high)}.")
        return [*lines, *self._closing()]

    def _cost_sentence(self) -> str:
        cost = f"Expected cost {self.money.rate_both_ways(self.expected_cost_rate)}"
        if not self.stop_rate:
            return f"{cost}."
        if math.isinf(self.run_to_failure_cost_rate):
            return f"{cost} with the stops; without them the cost would grow without limit."
        without = self.money.rate(self.run_to_failure_cost_rate)
        return f"{cost} with the stops, {change(self.saving)} doing no planned work ({without})."

    def _rounding_sentences(self) -> list[str]:
        if self.rounding_cost is None:
            return []
        share = -saving(self.expected_cost_rate, self.expected_cost_rate - self.rounding_cost)
        extra = f"{self.money.rate(self.rounding_cost)} ({percent(share)})"
        return [f"Keeping to the standard intervals adds {extra if share >= SLIGHT_SHARE else 'next to nothing'}."]
