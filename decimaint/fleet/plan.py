"""One replacement decision for each part type of a plant."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, Unpack

from decimaint.distributions import lifetime_family
from decimaint.errors import InputError
from decimaint.fleet.costs import PartCosts, read_costs
from decimaint.fleet.part import Part, plan_part
from decimaint.fleet.result import FleetPlan
from decimaint.fleet.workers import run_each
from decimaint.inference.engines import Sampling
from decimaint.inference.lifetimes import LifetimeFit
from decimaint.inference.priors import B_LIVES, given_priors, prior_warnings
from decimaint.problems.interval import IntervalPolicy
from decimaint.progress import counting
from decimaint.records import Lifetimes, Reading, Source
from decimaint.records.headers import normalised
from decimaint.records.parts import read_parts
from decimaint.units import check_unit


def plan_fleet(
    records: Source,
    *,
    by: str,
    costs: Source | Mapping[Any, IntervalPolicy],
    family: str = "weibull",
    priors: Mapping[str, Any] | None = None,
    draws: int = 4000,
    seed: int = 0,
    time_unit: str | None = None,
    executor: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cost_reading: Reading | None = None,
    **reading: Unpack[Reading],
) -> FleetPlan:
    """Fit and decide for each part type named in the column ``by``, and rank them by saving.

    ``costs`` is a table with that column, ``preventive_cost`` and ``failure_cost``, or a mapping from part type to
    policy. ``cost_reading`` holds the reading options for that table. Each part type gets the answer that
    ``fit_lifetimes`` and ``decide`` would give it alone; one that cannot be planned gets an error in its row.

    The work runs on up to ``workers`` local processes (by default one for each core), on a ``concurrent.futures``
    ``executor``, or on the Dask cluster whose address is ``scheduler``.

    >>> records = {"part": list("aaab"), "time": [31, 42, 55, -1], "event": [1, 1, 0, 1]}
    >>> costs = {"part": ["a", "b"], "preventive_cost": [1, 1], "failure_cost": [10, 10]}
    >>> plan_fleet(records, by="part", costs=costs)
    <FleetPlan: 2 part types, 1 with errors; 1 warning>
    """
    model_family, sampling = lifetime_family(family), Sampling("quadrature", draws, seed)
    given = given_priors(priors, [*model_family._parameter_names(), *B_LIVES], model_family.family)
    if time_unit is not None:
        check_unit(time_unit)
    policies, cost_source = read_costs(costs, by, cost_reading or {})
    lives, source = read_parts(records, by, time_unit, reading)
    no_records = _lacking(policies, lives, f"records in {source.name}", "Add some, or remove it from the costs.")
    no_costs = _lacking(lives, policies, f"costs in {cost_source.name}", "Add them.")
    strays = {_loosely(name): name for name in no_costs}

    rows: list[dict[str, Any]] = []
    parts = []
    for name in sorted({*lives, *policies}):
        life, policy = lives.get(name, no_records.get(name)), policies.get(name, no_costs.get(name))
        if isinstance(life, Lifetimes) and isinstance(policy, PartCosts):
            if stray := strays.get(_loosely(name)):
                doubt = f"The records of {stray!r:.60} were left out. If they are of this part type, spell them alike."
                policy = replace(policy, warnings=(*policy.warnings, doubt))
            parts.append(Part(name, LifetimeFit(model_family, life, given, sampling, time_unit), policy))
        else:
            errors = (str(each) for each in (life, policy) if isinstance(each, InputError))
            rows.append({"part": name, "error": "\n".join(errors)})
    with counting("Planning part types", len(parts)) as advance:
        rows += run_each(plan_part, parts, advance, executor, workers, scheduler)
    return FleetPlan(
        by=by,
        family=model_family.family,
        time_unit=time_unit,
        draws=sampling.draws,
        seed=sampling.seed,
        priors={name: repr(prior) for name, prior in given.items()},
        sources=(source, cost_source),
        warnings=[*source.warnings, *cost_source.warnings, *prior_warnings(given)],
        _rows=rows,
    )


def _loosely(name: str) -> str:
    """Only for hints. Names must match exactly, since "A-1" and "a1" may be different parts."""
    return normalised(name).replace("_", "").lstrip("0") or name


def _lacking(names: Collection[str], present: Collection[str], what: str, remedy: str) -> dict[str, InputError]:
    """An error for each name that is not present."""
    alike = {_loosely(name): name for name in sorted(present)}
    return {
        name: InputError(
            f"This part type has no {what}. "
            + (f"If it is {other!r:.60}, spell the two alike." if (other := alike.get(_loosely(name))) else remedy)
        )
        for name in names
        if name and name not in present
    }
