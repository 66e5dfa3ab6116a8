"""Puts the plan for a whole plant into a planner's words.

Most functions return a list of sentences, which is empty if it has nothing to say. The printed plan, the workbook and
the report put them together in different ways.
"""

import math
from collections import Counter, defaultdict

from decimaint.core.result import Json
from decimaint.core.words import counted, duration, every, percent
from decimaint.distributions.flexible.life import Flexible
from decimaint.fleet.figures.row import DOUBTFUL_ORDERS, PAST_THE_RECORDS, PRIORS
from decimaint.fleet.inputs.part_costs import USUAL_SERVICE_LEVEL
from decimaint.fleet.totals import PlanTotals, todays_cost_rate
from decimaint.inference.priors.shape_parameters import SHAPE_PARAMETERS
from decimaint.records.orders.doubts import place_in_words
from decimaint.records.table.options import what_was_taken
from decimaint.renewal.policy import IntervalPolicy

_ERRORS_SHOWN = 3
_NAMES_SHOWN = 5
_ROUNDING = 1e-9
_SUREST = 0.999
_EVIDENCE = {"records": "own records", "prior": "the prior", "none": "no failures"}
_SOURCES_OF_PRACTICE = {"orders": "the planned orders", "costs": "the costs"}
_GROUNDS = {
    PRIORS: "what is usual for other parts",
    PAST_THE_RECORDS: "ages that no part has yet reached",
    DOUBTFUL_ORDERS: "orders that come with a warning",
}


def rests_on(row: Json) -> str:
    """Return in a few words what a row's advice rests on."""
    reason = row["set_apart"]
    return reason if reason in (DOUBTFUL_ORDERS, PAST_THE_RECORDS) else _EVIDENCE[row["evidence"]]


def chance_it_pays(row: Json) -> float | None:
    """Return the chance that a row's change pays, if it makes one. A finite number of draws cannot show certainty."""
    return min(row["probability_improves"], _SUREST) if row["saving_share"] != 0 else None


def answer_sentences(plan: PlanTotals) -> list[str]:
    """Say all that a printed plan does, up to its priors and how its tables were read."""
    lines = opening_sentences(plan)
    for row in changes_to_list(plan):
        is_finite = math.isfinite(row["saving"])
        saves = f"Saves {plan.money.rate(row['saving'])}." if is_finite else "Its cost would grow without limit."
        lines.append(f"  {row['part']!r:.60}: {row['advice']} {saves}")
    return [*lines, *finding_sentences(plan), *what_was_taken(plan.sources)]


def opening_sentences(plan: PlanTotals) -> list[str]:
    """Say all that comes before the list of the leading changes."""
    lines = saving_sentences(plan)
    if plan.backtest:
        lines += plan.backtest.sentences()
    if changes_to_list(plan):
        lines += changes_sentence(plan)
    return lines


def finding_sentences(plan: PlanTotals) -> list[str]:
    """Say what else the plan found and assumed, which follows the list of the leading changes."""
    lines = early_failure_sentences(plan) + due_sentences(plan)
    if plan.learned_prior:
        lines += plan.learned_prior.sentences()
    lines += evidence_sentences(plan)
    for part, error in list(plan.errors.items())[:_ERRORS_SHOWN]:
        lines.append(f"No advice for {part!r:.60}: {error.splitlines()[0]}")
    return [*lines, *assumption_sentences(plan), *plan.account]


def saving_sentences(plan: PlanTotals, with_range: bool = True) -> list[str]:
    """Say what to do, what it saves, and how sure that is."""
    rows = plan.planned
    if not rows:
        return ["No part type could be planned."]
    from_lives = plan.due is None
    # Unlike work orders, a table of lives cannot show whether a part type is replaced on age today.
    is_partly_unknown = from_lives and any(row["current_from"] == "none" and _replaces(plan, row) for row in rows)
    if not any(_has_planned_work(row) or not _replaces(plan, row) for row in rows):
        baseline = "running to failure"
    elif is_partly_unknown:
        baseline = "today's practice where it is stated, and otherwise running to failure"
    else:
        baseline = "today's practice"
    units = ", for one unit of each" if from_lives and all(row["units_in_service"] == 1 for row in rows) else ""

    lines = _task_sentences(plan)
    if not math.isfinite(plan.saving):
        return [*lines, f"Against {baseline}, that avoids costs that would grow without limit{units}."]
    verb = "saves" if plan.saving >= 0 else "costs a further"
    lines.append(f"Against {baseline}, that {verb} {plan.money.rate_both_ways(abs(plan.saving))}{units}.")
    if plan.saving:
        whole = "that cost" if is_partly_unknown else "today's cost"
        share = f"That is {percent(abs(plan.saving_share))} of {whole}."
        if with_range:
            span = plan.money.span(*plan.saving_range)
            share += f" With 90% probability the true saving is {span}, if the costs are right."
        lines += [share, _what_the_saving_rests_on(plan)]
    if count := sum(_lacks_a_baseline(plan, row) for row in rows):
        lines.append(
            f"No saving is counted for {counted(count, 'part type')} whose practice today is not stated. Give it as "
            "current_interval (inf if there is none), or as current_choice."
        )
    return [*lines, *_rounding_sentences(plan), *_stop_group_sentences(plan), *_practice_sentences(plan)]


def _rounding_sentences(plan: PlanTotals) -> list[str]:
    """Say what the standard intervals cost, where they cost most, and what was not rounded."""
    if plan.rounding_cost is None:
        return []
    rows = plan.planned
    words = "Keeping to the standard intervals costs nothing more."
    if plan.rounding_cost:
        worst = max(rows, key=lambda row: row.get("rounding_cost", 0.0))
        words = (
            f"Keeping to the standard intervals costs {plan.money.rate(plan.rounding_cost)}, which is already taken "
            f"off that. It costs most for {worst['part']!r:.60}: {plan.money.rate(worst['rounding_cost'])}."
        )
    kept = sum(row["evidence"] == "none" and row["interval"] not in (*plan.intervals, math.inf) for row in rows)
    if kept:
        words += f" Today's interval is not rounded for {counted(kept, 'part type')} with no failures."
    return [words]


def _stop_group_sentences(plan: PlanTotals) -> list[str]:
    """Say how often each of the first few groups stops, and what its stops cost."""
    groups = defaultdict(list)
    for row in plan.planned:
        if "stop_group" in row:
            groups[row["stop_group"].casefold()].append(row)
    lines = []
    for rows in list(groups.values())[:_NAMES_SHOWN]:
        name = rows[0]["stop_group"]
        shortest = min(row["interval"] for row in rows)
        if math.isinf(shortest):
            lines.append(f"{name!r:.60} needs no planned stops.")
            continue
        sharing = counted(sum(math.isfinite(row["interval"]) for row in rows), "part type")
        cost = plan.money.rate(sum(row["setup_cost_rate"] for row in rows))
        lines.append(
            f"The stops of {name!r:.60} serve {sharing}, the most frequent {every(shortest, plan.time_unit)}. "
            f"They cost {cost}, which the figures include."
        )
    return lines


def _replaces(plan: PlanTotals, row: Json) -> bool:
    return plan.inputs[row["part"]].costs.replaces


def _has_planned_work(row: Json) -> bool:
    return row["current_from"] == "orders" or math.isfinite(row["current_interval"])


def _lacks_a_baseline(plan: PlanTotals, row: Json) -> bool:
    costs = plan.inputs[row["part"]].costs
    return row["current_from"] == "none" and not (costs.replaces or costs.only_stock)


def _task_sentences(plan: PlanTotals) -> list[str]:
    """Say how many part types get each kind of task, and how many spares to hold."""
    rows = plan.planned
    verbs: Counter[str] = Counter()
    for row in rows:
        costs = plan.inputs[row["part"]].costs
        if costs.other_problem:
            verbs["make another choice for"] += 1
        elif (row.get("opportunity_age") or row["interval"]) < math.inf:
            verbs[costs.policy.verb] += 1
    left_to_fail = len(rows) - verbs.total()
    lines = [_count_of_tasks(verbs, left_to_fail)]
    if len(plan.rows) == 1:
        lines = [f"{rows[0]['part']!r:.60}: {rows[0]['advice']}"]
    stocks = [row["stock"] for row in rows if "stock" in row]
    if stocks:
        lines.append(
            f"Hold {counted(sum(stocks), 'spare')} for the {counted(len(stocks), 'part type')} with a lead time. Where "
            f"the costs give no shortage cost or service level, the stock meets {USUAL_SERVICE_LEVEL:.0%} of demands."
        )
    return lines


def _count_of_tasks(verbs: Counter[str], left_to_fail: int) -> str:
    """Return a sentence such as "Replace 7 part types preventively, test 2, and run 3 to failure."."""
    tasks = [(verb, count, "") for verb, count in verbs.most_common() if verb != IntervalPolicy.verb]
    tasks = [(IntervalPolicy.verb, verbs[IntervalPolicy.verb], " preventively"), *tasks]
    tasks.append(("run", left_to_fail, " to failure"))
    clauses: list[str] = []
    for verb, count, ending in tasks:
        if count and clauses:
            clauses.append(f"{verb} {count:,}{ending}")
        elif count:
            clauses.append(f"{verb.capitalize()} {counted(count, 'part type')}{ending}")
    return f"{_with_and(clauses)}."


def _with_and(clauses: list[str]) -> str:
    *first, last = clauses
    return f"{', '.join(first)}, and {last}" if first else last


def _what_the_saving_rests_on(plan: PlanTotals) -> str:
    set_apart = {
        _GROUNDS[reason]: amount
        for reason, amount in plan.saving_set_apart.items()
        if abs(amount) > _ROUNDING * abs(plan.saving)
    }
    if not set_apart:
        return "Your own failure history supports all of this saving."
    share = plan.saving_by_evidence["records"] / plan.saving
    if len(set_apart) == 1 and not share:
        return f"Your own failure history does not yet show this saving: it rests on {next(iter(set_apart))}."
    (first_ground, first_amount), *others = set_apart.items()
    clauses = [f"{plan.money.rate(first_amount)} rests on {first_ground}"]
    clauses += [f"{plan.money.rate(amount)} on {ground}" for ground, amount in others]
    if not 0 < share < 1:  # some rows cost more than today, so a share would mislead
        return f"Of this figure, {_with_and(clauses)}."
    return f"Your own failure history supports {percent(share)} of this saving; {_with_and(clauses)}."


def _practice_sentences(plan: PlanTotals) -> list[str]:
    """Say where today's practice came from, and what the orders have cost beside the model's figure for it."""
    if plan.recorded_cost_rate is None:
        return []
    rows = [row for row in plan.planned if "recorded_cost_rate" in row]
    counts = Counter(row["current_from"] for row in rows)
    clauses = []
    for source, name in _SOURCES_OF_PRACTICE.items():
        if counts[source]:
            clauses.append(f"from {name} for {counted(counts[source], 'part type')}")
    lines = [f"Today's intervals come {_with_and(clauses)}."] if clauses else []
    if counts["none"]:
        unplanned = counted(counts["none"], "part type")
        lines.append(f"For {unplanned} with no planned renewal on record, today's practice is to run to failure.")
    return [
        *lines,
        f"At these costs the orders have come to {plan.money.rate(plan.recorded_cost_rate)}, and the model puts "
        f"today's practice at {plan.money.rate(todays_cost_rate(rows))}.",
    ]


def changes_to_list(plan: PlanTotals) -> list[Json]:
    """Return the leading changes, unless the plan has one part type, whose advice is its first sentence."""
    return plan.leading_changes if len(plan.rows) > 1 else []


def changes_sentence(plan: PlanTotals) -> list[str]:
    """Introduce the list of the leading changes."""
    rows = plan.leading_changes
    if not rows:
        return []
    if math.isinf(plan.saving):
        return ["These changes come first:"]
    share = sum(row["saving"] for row in rows) / sum(max(row["saving"], 0) for row in plan.planned)
    verb = "gives" if len(rows) == 1 else "give"
    return [f"{counted(len(rows), 'change')} {verb} {percent(share)} of the saving:"]


def early_failure_sentences(plan: PlanTotals) -> list[str]:
    """Name the part type whose early failures cost most, and say what preventing all such failures would save."""
    rows = [row for row in plan.planned if "early_failure_share" in row]
    if not rows:
        return []
    amounts = [row["early_failure_saving"] * row["expected_cost_rate"] * row["units_in_service"] for row in rows]
    worst = rows[amounts.index(max(amounts))]
    others = f", and some do in {counted(len(rows) - 1, 'other part type')}" if len(rows) > 1 else ""
    return [
        f"About {worst['early_failure_share']:.0%} of new {worst['part']!r:.60} parts fail early{others}. No interval "
        f"helps with that, but better parts or better fitting could save {plan.money.rate(sum(amounts))}."
    ]


def due_sentences(plan: PlanTotals) -> list[str]:
    """Say how many of the parts in service are overdue, and which falls due next."""
    if plan.due is None or plan.due.empty:
        return []
    overdue = plan.due["overdue"]
    words = f"Overdue now: {overdue.sum():,} of the {counted(len(overdue), 'part')} in service that have an interval."
    if overdue.all():
        return [words]
    first = plan.due[~overdue].iloc[0]
    wait = duration(first["due_in"], plan.time_unit, 2)
    return [f"{words} Next is {first['part']!r:.60} at {place_in_words(first)}, in {wait}."]


def evidence_sentences(plan: PlanTotals) -> list[str]:
    """Say how many part types have no failure, and where more records would pay most."""
    lines = []
    if unfailed := sum(row["evidence"] == "none" and not _lacks_a_baseline(plan, row) for row in plan.planned):
        lines.append(f"For {counted(unfailed, 'part type')} with no failures, no new or shorter interval is proposed.")
    names = [f"{part!r:.60}" for part in plan.more_records]
    if names:
        lines.append(f"More records would pay most for {', '.join(names[:_NAMES_SHOWN])}.")
    return lines


def assumption_sentences(plan: PlanTotals) -> list[str]:
    """Say, once each, what the problems of the rows and the figures a year take for granted."""
    lines: list[str] = []
    for row in plan.planned:
        lines += plan.inputs[row["part"]].costs.problem.assumptions()
    return [*dict.fromkeys(lines), *plan.money.assumption()]


def prior_sentences(plan: PlanTotals) -> list[str]:
    """Say what life each part type was given, and which priors were stated or learned."""
    is_flexible = plan.family == Flexible.family
    priors = [f"{name} {prior}" for name, prior in plan.priors.items()]
    if plan.learned_prior:
        taught = "the weights of the curves" if is_flexible else plan.learned_prior.parameter
        priors.append(f"{taught} learned from the plant")
    life = "life, averaged over a library of curves" if is_flexible else f"{plan.family.capitalize()} lifetime"
    lines = [f"Each part type has its own {life}. Priors: {'; '.join(priors) or 'the defaults'}."]
    if not is_flexible and plan.family not in SHAPE_PARAMETERS:
        lines.append("That family has no shape to learn from the plant.")
    return lines
