"""Turns a study file's tables into paths, distributions, posteriors, plans and schedules.

A table describes a distribution if it has one of the keys ``between``, ``experts``, ``learned``, ``fractiles`` or
``family``. Any other table is searched for such tables.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from decimaint.analyses.families import FamilyComparison, compare_families
from decimaint.core.errors import InputError, error_context
from decimaint.core.result import Json
from decimaint.core.units import same_unit
from decimaint.decisions.decision import Decision
from decimaint.decisions.register import problem_from_table
from decimaint.distributions import as_distribution, family_named
from decimaint.elicitation.experts import between, pool_experts
from decimaint.elicitation.fractiles import FractilePrior, as_prior_of_rates, fit_fractiles
from decimaint.fleet.plan import plan_fleet
from decimaint.fleet.result import FleetPlan
from decimaint.fleet.schedule.result import Schedule
from decimaint.fleet.schedule.scheduling import schedule
from decimaint.inference.models.lifetimes import fit_lifetimes
from decimaint.inference.models.machines.fit import fit_machines
from decimaint.inference.models.rates import fit_rates
from decimaint.inference.models.recurrent import fit_recurrent
from decimaint.inference.models.wear.fit import fit_degradation
from decimaint.inference.posterior.posterior import Posterior
from decimaint.inference.posterior.storage import load_posterior
from decimaint.inference.priors.learned_prior import LearnedPrior
from decimaint.inference.priors.storage import load_prior
from decimaint.records import Reading
from decimaint.records.formats.text import read_bytes
from decimaint.records.orders.result import ONE_PART
from decimaint.study.values import Toml, TomlTable, check_keys

if TYPE_CHECKING:
    from decimaint.study.schema import Lifetime, MachinesTable, Plant, Rates, ScheduleTable, Study, WearTable


_FILE_KEYS = ("records", "costs", "assets", "ages", "readings", "renewals")
_STATED_KEYS = ("bounds", "fractiles", "experts", "between")
"""A lifetime with one of these keys is stated outright. Any other is fitted, as the study's own [lifetime] is."""
_BACKTEST_KEYS = ("backtest", "cut")
_GIVE_A_LIST = "Give a list: two numbers for between, or files for experts."


def _free_name(name: str, taken: Collection[str]) -> str:
    """Return the name, with a number after it if it is taken."""
    return name if name not in taken else f"{name} ({len(taken) + 1})"


@dataclass
class Inputs:
    """Reads and fits what a study names, and keeps a record of it for the result."""

    study: Study
    folder: Path
    """The folder that the study's paths are relative to."""
    files: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each file named so far."""
    priors: dict[str, FractilePrior] = field(default_factory=dict)
    posteriors: dict[str, Posterior] = field(default_factory=dict)
    schedule_arguments: Json = field(default_factory=dict)
    """Arguments of ``schedule`` that take the place of the study's own. Their paths are not relative to it."""

    @property
    def shared_options(self) -> Json:
        """What the top of the study gives to every decision and plan."""
        return self.study.model_dump(include={"seed", "time_unit", "currency", "usage_per_year"})

    def path(self, given: Toml) -> Toml:
        """Return the path of a file's name, or of each in a list. Data written in the study itself pass through."""
        if isinstance(given, list) and all(isinstance(name, str) for name in given):
            return list(map(self.path, given))
        if not isinstance(given, str):
            return given
        path = self.folder / given.replace("\\", "/")  # a study saved on Windows may use backslashes
        self.files[given] = hashlib.sha256(read_bytes(path)).hexdigest()
        return path

    def with_paths(self, options: TomlTable) -> TomlTable:
        """Return the options with a path for each that names a file."""
        return options | {name: self.path(value) for name, value in options.items() if name in _FILE_KEYS}

    def argument(self, given: object, name: str, kind: str) -> object:
        """Return the value for a problem's field, whose declared ``kind`` says how to read what is given."""
        if kind == "table":
            return self.path(given)
        value = self.resolved(given, name, is_lifetime=kind == "lifetime")
        if kind == "problem" and isinstance(value, dict):
            return problem_from_table(value, name)
        return value

    def resolved(self, given: Toml, name: str, is_lifetime: bool = False) -> Any:
        """Return the value with every table that describes a distribution made into one."""
        if isinstance(given, list):
            return [self.resolved(item, f"{name}.{number}") for number, item in enumerate(given, 1)]
        if not isinstance(given, dict):
            return given
        if is_lifetime and given.keys().isdisjoint(_STATED_KEYS):
            return self._inner_lifetime(given, name)
        for key, read in (("between", self._between), ("experts", self._pooled), ("learned", self._learned)):
            if key in given:
                with error_context(name):
                    return read(dict(given))
        if "fractiles" in given:
            return self._fitted_to_fractiles(dict(given), name)
        if "family" in given:
            return as_distribution(given, name)
        return {key: self.resolved(value, f"{name}.{key}", key == "lifetime") for key, value in given.items()}

    def _resolved_priors(self, priors: TomlTable) -> dict[str, Any]:
        return {name: self.resolved(prior, name) for name, prior in priors.items()}

    def _inner_lifetime(self, given: TomlTable, name: str) -> Posterior:
        """Fit a lifetime that is given inside a decision, and keep its posterior for the result."""
        from decimaint.study.schema import Lifetime, validated  # pydantic is slow to import

        with error_context(name):
            table = validated(Lifetime, given)
            if table.compare_families:
                raise InputError("compare_families applies only to the study's own [lifetime]. Leave it out here.")
            posterior = self.lifetime(table)
        return self.posteriors.setdefault(_free_name(name, self.posteriors), posterior)

    def _between(self, table: TomlTable) -> Any:
        check_keys(table, ["between", "probability"])
        bounds = table.pop("between")
        if not isinstance(bounds, list) or len(bounds) != 2:
            raise InputError(f"between is {bounds!r}. {_GIVE_A_LIST}")
        low, high = bounds
        return between(low, high, **table)

    def _pooled(self, table: TomlTable) -> Any:
        check_keys(table, ["experts", "weights", "family", *Reading.__annotations__])
        experts = table.pop("experts")
        if not isinstance(experts, list):
            raise InputError(f"experts is {experts!r}. {_GIVE_A_LIST}")
        return pool_experts(list(map(self.path, experts)), **table)

    def _learned(self, table: TomlTable) -> LearnedPrior:
        check_keys(table, ["learned", "family_of_parts"])
        if not isinstance(table["learned"], str):
            raise InputError(f"learned is {table['learned']!r}. Give the name of a saved prior's file.")
        return load_prior(self.path(table["learned"]), table.get("family_of_parts"))

    def _fitted_to_fractiles(self, table: TomlTable, name: str) -> FractilePrior:
        """Fit a prior to an expert's fractiles, and keep it for the result."""
        check_keys(table, ["family", "fractiles", *Reading.__annotations__], f"key beside fractiles in {name}:")
        with error_context(name):
            prior = fit_fractiles(self.path(table.pop("fractiles")), time_unit=self.study.time_unit, **table)
        if name in ("failure_rate", "mttr"):
            prior = as_prior_of_rates(prior, name == "failure_rate", self.study.time_unit)
        return self.priors.setdefault(_free_name(name, self.priors), prior)

    def _fit_options(self, table: Lifetime | Rates) -> TomlTable:
        """Return the options that every fit takes, with the table's options for reading its records."""
        options = table.model_dump(include={"sampler", "draws"}) | self.study.model_dump(include={"seed", "time_unit"})
        return options | self.with_paths(table.model_extra or {})

    def _saved(self, table: Lifetime | Rates | MachinesTable | WearTable, allowed: Collection[str] = ()) -> Posterior:
        """Load the posterior that the table names, which must be in the study's time unit.

        The table may have no other keys than those ``allowed``.
        """
        if others := sorted({*table.model_fields_set, *(table.model_extra or {})} - {"posterior", *allowed}):
            raise InputError(
                f"A saved posterior is already fitted, so {', '.join(others)} cannot apply. Leave that out."
            )
        posterior = load_posterior(self.path(table.posterior))
        unit = self.study.time_unit
        if unit and posterior.time_unit and not same_unit(unit, posterior.time_unit):
            raise InputError(
                f"The posterior is in {posterior.time_unit!r}, but the study in {unit!r}. Use one time unit."
            )
        return replace(posterior, time_unit=posterior.time_unit or unit)

    def lifetime(self, table: Lifetime) -> Posterior:
        """Return the posterior that a [lifetime] table describes."""
        if table.posterior:
            return self._saved(table)
        priors = self._resolved_priors(table.priors())
        records = self.path(table.records)
        options = self._fit_options(table)
        grouping = table.model_dump(include={"by_mode", "by", "covariates"})
        if not table.recurrent:
            return fit_lifetimes(records, table.family, priors=priors, **grouping, **options)
        if family_named(table.family).family != "weibull" or any(grouping.values()) or table.compare_families:
            raise InputError(
                "Recurrent failures follow one power law. Leave out family, by_mode, by, covariates and "
                "compare_families."
            )
        return fit_recurrent(records, priors=priors, **options)

    def family_comparison(self, table: Lifetime, problem: Any) -> FamilyComparison:
        """Return how the table's family and its ``compare_families`` fit, and what each decides on any problem."""
        if table.by or table.covariates or table.by_mode or not isinstance(table.family, str):
            raise InputError(
                "In a study, compare_families cannot go with by, by_mode, covariates or a list in family. Leave one "
                "of them out."
            )
        family = family_named(table.family).family
        # The main fit has already listed these priors, so a copy with a list of its own resolves them.
        priors = replace(self, priors={})._resolved_priors(table.priors())  # noqa: SLF001
        families = [family, *table.compare_families]
        comparison = compare_families(
            self.path(table.records), families, problem=problem, priors={family: priors}, **self._fit_options(table)
        )
        money = self.study.model_dump(include={"currency", "usage_per_year"})
        decisions = {}
        for name, decision in comparison.decisions.items():
            decisions[name] = replace(decision, request=decision.request._replace(**money))
        return replace(comparison, decisions=decisions)

    def rates(self, table: Rates) -> Posterior:
        """Return the posterior that a [rates] table describes."""
        if table.posterior:
            return self._saved(table)
        return fit_rates(
            self.resolved(table.failure_rate, "failure_rate"),
            self.resolved(table.mttr, "mttr"),
            failures=table.failures,
            exposure=table.exposure,
            repair_times=self.path(table.repair_times),
            records=self.path(table.records),
            by=table.by,
            population=self.resolved(table.population, "population"),
            **self._fit_options(table),
        )

    def machines(self, table: MachinesTable) -> Posterior:
        """Return the posterior that a [machines] table describes."""
        if table.cut is not None and not table.backtest:
            raise InputError("cut says how to backtest. Add backtest = true, or leave it out.")
        return self._of_units(table, "machines", fit_machines, "records")

    def wear(self, table: WearTable) -> Posterior:
        """Return the posterior that a [wear] table describes."""
        return self._of_units(table, "wear", fit_degradation, "readings")

    def _of_units(
        self, table: MachinesTable | WearTable, kind: str, fit: Callable[..., Posterior], key: str
    ) -> Posterior:
        """Load a posterior of this ``kind``, or ``fit`` one to the file that the table names under the ``key``."""
        if table.posterior:
            saved = self._saved(table, _BACKTEST_KEYS)
            if saved.needed_as != kind:
                raise InputError(f"{table.posterior} is no posterior of {kind}. Give one that {fit.__name__} made.")
            return saved
        if getattr(table, key) is None:
            raise InputError(f"Give the {key}, or a saved posterior.")
        options = self.with_paths(table.model_dump(exclude={"priors", "posterior", *_BACKTEST_KEYS}))
        shared = self.study.model_dump(include={"seed", "time_unit"})
        return fit(priors=self._resolved_priors(table.priors), **shared, **options)

    def plan(self, table: Plant) -> FleetPlan:
        """Return the plan that a [plant] table describes."""
        options = self.with_paths(table.model_dump(exclude={"priors"}))
        return plan_fleet(priors=self._resolved_priors(table.priors), **self.shared_options, **options)

    def schedule(self, table: ScheduleTable, plan: FleetPlan | None, decisions: list[Decision]) -> Schedule:
        """Return the schedule that a [schedule] table describes: of the plan, or else of the study's decision.

        If that was made for several groups, each group is a part type.
        """
        by_group = {decision.case.get("group", ONE_PART): decision for decision in decisions}
        by_group.pop(None, None)  # a new group has no parts in service
        given = self.schedule_arguments
        options: Json = table.model_dump() | {"seed": self.study.seed} | given
        options["unit_reading"] = (table.unit_reading or {}) | given.get("unit_reading", {})
        if "units" not in given:
            options["units"] = self.path(table.units)
        return schedule(plan or by_group or {ONE_PART: decisions[0]}, **options)
