"""The one entry point for every problem."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from decimaint.core.errors import InputError, build, check_count, check_known
from decimaint.core.progress import progress
from decimaint.core.units import same_unit
from decimaint.decisions.decision import Decision
from decimaint.decisions.draws import States, as_lifetime_input, draw_states
from decimaint.decisions.problem import Problem
from decimaint.inference.posterior import Posterior
from decimaint.inference.rates import fit_rates
from decimaint.placement.decision import solve_placement
from decimaint.placement.problem import Placement
from decimaint.policies.opportunistic import OpportunisticReplacement
from decimaint.policies.policy import IntervalPolicy
from decimaint.policies.policy_decisions import solve_policy
from decimaint.policies.solvers.genetic import GeneticSearch
from decimaint.standby.decision import solve_repair_call
from decimaint.standby.delay_decision import solve_repair_delay
from decimaint.standby.repair_call import RepairCall
from decimaint.standby.repair_delay import RepairDelay

_MOST_INTEGRATED_DRAWS = 200_000


@progress("Deciding")
def decide(
    problem: Problem,
    posterior: Any = None,
    *,
    current: Any = None,
    solver: Any = "default",
    seed: int = 0,
    time_unit: str | None = None,
) -> Any:
    """Choose the action with the best posterior mean score, and return it as a ``Decision``.

    ``posterior`` is a ``Posterior`` or a distribution, whose parameters may be known or arrays of draws. A repair call
    also takes ``{"failure_rate": ..., "mttr": ...}``. ``current`` is today's practice, in the form of the choice.
    ``solver`` is "default", or for a replacement policy "genetic" or a ``GeneticSearch``.
    ``seed`` draws any uncertain costs. ``time_unit`` names the unit where the posterior does not.

    >>> import decimaint as dm
    >>> decision = dm.decide(dm.AgeReplacement(preventive_cost=3800, failure_cost=30000), dm.Weibull(2, 30))
    >>> round(decision.choice["interval"], 3), round(decision.expected_cost_rate, 2)
    (11.565, 673.35)
    """
    if not isinstance(problem, Problem):
        raise InputError(
            f"The first argument is {problem!r:.60}. Give the problem first, such as AgeReplacement(...), and then "
            "the posterior."
        )
    seed = check_count(seed, "seed")
    posterior = _as_knowledge(posterior, seed)
    states = _states(problem, posterior, seed, time_unit)
    today = None if current is None else problem._check_choice(current)
    genetic = _genetic(solver)
    decision: Decision
    if isinstance(problem, IntervalPolicy):
        _check_draws(problem, states)
        decision = solve_policy(problem, states, genetic, seed, _current=today)
    elif genetic:
        raise InputError(
            f"The genetic solver is for replacement policies; {problem.kind} is solved exactly. Leave it out."
        )
    elif isinstance(problem, Placement):
        decision = solve_placement(problem, states, _current=today)
    elif isinstance(problem, RepairDelay):
        decision = solve_repair_delay(problem, states, _current=today)
    else:
        assert isinstance(problem, RepairCall)
        decision = solve_repair_call(problem, states, _current=today)
    decision._arguments.update(posterior=posterior, solver=solver, seed=seed, time_unit=time_unit)
    inherited = (
        warning for source in (posterior, *problem._lifetimes().values()) for warning in getattr(source, "warnings", [])
    )
    decision.warnings.extend(dict.fromkeys([*inherited, *problem._warnings(states), *decision._doubts]))
    return decision


def _check_draws(policy: IntervalPolicy, states: States) -> None:
    """These policies keep a table of integrals for each draw, and integrate again at every age tried."""
    opportunistic = isinstance(policy, OpportunisticReplacement)
    if (opportunistic or policy._discount_rate) and states.size > _MOST_INTEGRATED_DRAWS:
        raise InputError(
            f"There are {states.size:,} draws, but {'opportunistic replacement' if opportunistic else 'discounting'} "
            f"takes at most {_MOST_INTEGRATED_DRAWS:,}. Use fewer draws."
        )


def _genetic(solver: Any) -> GeneticSearch | None:
    if isinstance(solver, GeneticSearch | Mapping):
        return build(GeneticSearch, solver, "solver")
    check_known(solver, ("default", "genetic"), "solver")
    return GeneticSearch() if solver == "genetic" else None


def _as_knowledge(given: Any, seed: int) -> Any:
    if isinstance(given, Mapping) and "family" not in given:
        for key in given:
            check_known(key, ("failure_rate", "mttr"), "rate")
        return fit_rates(**given, seed=seed)
    if isinstance(given, Posterior) and given.groups:
        new = given.for_new_group()
        note = "No group was chosen, so this is for a new group with no records. For an existing one, use for_group."
        return replace(new, warnings=[note, *new.warnings])
    return None if given is None else as_lifetime_input(given, "The lifetime")


def _states(problem: Problem, posterior: Any, seed: int, time_unit: str | None) -> States:
    sources = (posterior, *problem._lifetimes().values())
    tables = (*problem._inputs().values(), getattr(problem, "options", None))
    units = [unit for unit in (time_unit, *(getattr(each, "time_unit", None) for each in (*sources, *tables))) if unit]
    if other := [unit for unit in units if not same_unit(unit, units[0])]:
        raise InputError(f"The inputs are in both {units[0]!r} and {other[0]!r}. Use one time unit throughout.")
    return draw_states(posterior, problem._inputs(), problem._lifetimes(), seed, units[0] if units else None)
