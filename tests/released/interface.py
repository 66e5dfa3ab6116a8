"""Describes the interface through public names only, for both the record and the tests that hold the code to it."""

import csv
import inspect
import json
import math
import tempfile
from functools import cache
from pathlib import Path

import openpyxl
import typer
from typer.testing import CliRunner

import decimaint as dm
from decimaint import records
from decimaint.cli import app

HERE = Path(__file__).parent
MODULES = {"decimaint": dm, "decimaint.records": records}
SCORES = ("expected_cost_rate", "expected_utility", "expected_annual_cost", "total_cost")
FIRST_STUDIES = HERE / "studies" / "0.1.0"
SECOND_STUDIES = HERE / "studies" / "0.2.0"
BEARINGS = FIRST_STUDIES / "simulated_bearings.csv"
SIMULATED_PLANT = {
    "part": ["fan"] * 3 + ["seal"] * 3 + ["without costs"],
    "time": [31, 42, 55, 4, 9, 12, 7],
    "event": [1, 1, 0, 1, 1, 1, 1],
}
SIMULATED_RECURRENT = {"unit": list("aaaabbb"), "time": [31, 52, 60, 70, 44, 63, 65], "event": [1, 1, 1, 0, 1, 1, 0]}
SIMULATED_COUNTS = {"unit": ["north", "south", "west"], "failures": [3, 9, 5], "exposure": [2000, 2500, 1800]}
ORDER_OPTIONS = ("--by=Component", "--failed=PM01", "--preventive=PM02", "--ignore=PM06", "--as-of=2025-06-30")
ACTIONS = [dm.Action("at once", delay=0, fixed_cost=12), dm.Action("next day", delay=24, fixed_cost=8)]
UTILITY = dm.Utility(dm.Attribute(0.6, 0.1), dm.Attribute(0.4, 0.0382))


def is_simple(value):
    if isinstance(value, tuple):
        return all(map(is_simple, value))
    return value is None or isinstance(value, str | int | float)


def plain(default):
    """A simple default as JSON holds it."""
    if isinstance(default, tuple):
        return list(map(plain, default))
    return str(default) if default in (math.inf, -math.inf) else default


def signature(function):
    """Each public parameter by name. The names of ``*`` and ``**`` parameters mean nothing to a caller."""
    described = {}
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name.startswith("_"):
            continue
        stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind)
        facts = {}
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            facts["position"] = position
        if parameter.kind in (parameter.KEYWORD_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            facts["keyword"] = True
        if stars or parameter.default is not parameter.empty:
            facts["optional"] = True
        if is_simple(parameter.default):
            facts["default"] = plain(parameter.default)
        described[stars or parameter.name] = facts
    return described


def commands():
    """The arguments of each command by position, and its flags by spelling."""
    group = typer.main.get_command(app)
    described = {}
    for name, command in {"decimaint": group, **group.commands}.items():
        described[name] = {}
        arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
        for parameter in command.params:
            facts = {"takes_value": not getattr(parameter, "is_flag", False)}
            if parameter.multiple:
                facts["repeats"] = True
            if not parameter.required:
                facts["optional"] = True
                is_one_of_many = parameter.multiple and len(parameter.default or ()) == 1
                facts["default"] = parameter.default[0] if is_one_of_many else parameter.default
            if parameter in arguments:
                spellings = [f"argument {arguments.index(parameter) + 1}"]
            else:
                spellings = [*parameter.opts, *parameter.secondary_opts]
            described[name] |= dict.fromkeys(spellings, facts)
    return described


def run_command(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def key_paths(value, prefix=""):
    """Such as ``/decisions[]/choice/interval``: the entries of a list share their paths."""
    paths = set()
    if isinstance(value, dict):
        for key, entry in value.items():
            paths |= {f"{prefix}/{key}", *key_paths(entry, f"{prefix}/{key}")}
    elif isinstance(value, list):
        for entry in value:
            paths.update(key_paths(entry, f"{prefix}[]"))
    return sorted(paths)


def answer(decision):
    """The kind, choice and main score in a decision's JSON."""
    return {key: decision[key] for key in ("kind", "choice", *SCORES) if key in decision}


@cache
def study_result(path):
    return dm.run_study(path)


def study(path):
    result = study_result(path).to_dict()
    return {"keys": key_paths(result), "decisions": [answer(decision) for decision in result["decisions"]]}


@cache
def plan():
    """With an opportunistic row and a row in error, so that every column is in use."""
    costs = {"fan": dm.AgeReplacement(80, 900), "seal": dm.OpportunisticReplacement(5, 60, 3, 0.2)}
    priors = {"shape": dm.between(1.5, 4)}
    return dm.plan_fleet(SIMULATED_PLANT, by="part", costs=costs, priors=priors, time_unit="months", draws=100)


def headings_of(path):
    return next(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))


def layouts():
    """The names in each output that a program may read."""
    replaced = run_command(
        "replace", BEARINGS, "--preventive-cost=3800", "--failure-cost=30000", "--current=9000", "--json"
    )
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "plan.csv")
        workbook = Path(folder, "plan.xlsx")
        plan().save(table)
        plan().save(workbook)
        headings = headings_of(table)
        sheets = {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(workbook)}
        lives = Path(folder, "lives.csv")
        template = Path(folder, "costs.csv")
        files = (f"--out={lives}", f"--costs-template={template}")
        read = run_command("lives", SECOND_STUDIES / "simulated_orders.csv", *ORDER_OPTIONS, *files, "--json")
        lives_headings, template_headings = map(headings_of, (lives, template))
    from_orders = study_result(SECOND_STUDIES / "plant.toml").plan
    return {
        "lives JSON": key_paths(json.loads(read)),
        "lives CSV columns": lives_headings,
        "costs template columns": template_headings,
        "plan from orders summary columns": list(from_orders.summary().columns),
        "plan from orders due columns": list(from_orders.due.columns),
        "backtest summary columns": list(from_orders.backtest.summary().columns),
        "replace JSON": key_paths(json.loads(replaced)),
        "plan JSON": key_paths(plan().to_dict()),
        "plan summary index": list(plan().summary().index.names),
        "plan summary columns": list(plan().summary().columns),
        "plan CSV columns": headings,
        "plan workbook sheets": list(sheets),
        "plan workbook columns": list(sheets["Plan"][0]),
        "plan workbook About items": list(dict.fromkeys(row[0] for row in sheets["About"])),
    }


def instances():
    """A real object of each exported class, and of each kind of result."""
    life = dm.fit_lifetimes(BEARINGS, time_unit="hours", draws=200)
    rates = dm.fit_rates(dm.LogNormal(0.003, 1), dm.LogNormal(20, 0.5), time_unit="hours", draws=200)
    age = dm.AgeReplacement(3800, 30000)
    block = dm.BlockReplacement(3800, 30000)
    decision = dm.decide(age, life, current=9000)
    decisions = [
        decision,
        dm.decide(block, life),
        dm.decide(dm.MinimalRepair(3800, 3000), life),
        dm.decide(dm.RepairCall(ACTIONS, UTILITY), rates),
        dm.decide(dm.RepairDelay(ACTIONS, UTILITY), rates),
        *(
            study_result(FIRST_STUDIES / f"{name}.toml").decisions[0]
            for name in ("opportunistic", "unpunctual", "placement")
        ),
        *(
            study_result(SECOND_STUDIES / f"{name}.toml").decisions[0]
            for name in ("proof_test", "inspection", "spares")
        ),
    ]
    from_orders = study_result(SECOND_STUDIES / "plant.toml").plan
    export = {"unit": ["P1"] * 2, "date": ["2024-01-01", "2024-01-31"], "event": ["PM", "CM"]}
    priced = dm.RepairCall([dm.Action("on call", delay=1, standing_cost=9000)], downtime_cost=2000)
    fractiles = FIRST_STUDIES / "mttr.csv"
    exported = [
        *(each.problem for each in decisions),
        *(family(2, 30) for family in (dm.Frechet, dm.Gamma, dm.Gompertz, dm.LogLogistic, dm.Weibull)),
        dm.Weibull3(2, 30, 5),
        dm.Cycle(26.6, {"failure": 1.0}),
        dm.read_work_orders(export, failed="CM", preventive="PM", as_of="2024-03-11"),
        decision.draws,
        decision.criterion,
        from_orders.backtest,
        dm.Exponential(30),
        dm.LogNormal(30, 1),
        dm.Normal(30, 2),
        dm.Uniform(0, 30),
        ACTIONS[0],
        UTILITY,
        UTILITY.cost,
        dm.Calendar(["Mon-Fri 08:00-18:00"]),
        dm.GeneticSearch(),
        dm.InputError("A message."),
        records.Provenance(),
        records.Table(BEARINGS, {}, ["time"], ["event"]),
    ]
    return {
        **{type(each).__name__: each for each in exported},
        **{f"{each.kind} decision": each for each in decisions},
        "repair_call decision by money": dm.decide(priced, rates),
        "Posterior of lifetimes": life,
        "Posterior of rates": rates,
        "FleetPlan": plan(),
        "FleetPlan from orders": from_orders,
        "LearnedPrior": from_orders.learned_prior,
        "Comparison": dm.compare_policies([age, block], life),
        "FamilyComparison": dm.compare_families(BEARINGS, ["weibull", "lognormal"], problem=age, draws=200),
        "evppi": dm.evppi(decision),
        "evsi": dm.evsi(decision, [10], duration=8000),
        "sensitivity": dm.sensitivity(decision, {"failure_cost": 30}),
        "forecast": dm.forecast(decision, [300, 2500], period=2190, simulations=100),
        "StudyResult": study_result(FIRST_STUDIES / "replacement.toml"),
        "FractilePrior": dm.fit_fractiles(fractiles),
        "pool_experts": dm.pool_experts([dm.between(1, 3), dm.between(2, 5)]),
        "truncated": dm.Weibull(2, 30).truncated(1, 50),
        "Columns": records.read_table(BEARINGS, numbers=["time"]),
        "Fractiles": records.read_fractiles(fractiles),
        "Lifetimes": records.read_lifetimes(BEARINGS),
        "RateEvidence": records.read_rate_evidence(SIMULATED_COUNTS, by="unit"),
    }


def stored_answers(name, posterior):
    """What a stored posterior decides: once for each group and for a new one, if it has groups."""
    if posterior.family is None:
        problem = dm.RepairCall(ACTIONS, UTILITY)
    elif "recurrent" in name:
        problem = dm.MinimalRepair(2, 1)
    else:
        problem = dm.AgeReplacement(3800, 30000)
    if "covariates" in name:
        posterior = posterior.at({"heat": 60, "maker": "second"})
    cases = [posterior]
    if posterior.groups:
        cases = [*map(posterior.for_group, posterior.groups), posterior.for_new_group()]
    return [answer(dm.decide(problem, case).to_dict()) for case in cases]


def prior_answers(prior):
    """What a stored prior, and that of each family of parts, decides for the bearings."""
    lives = (dm.fit_lifetimes(BEARINGS, priors={"shape": each}) for each in (prior, *prior.families_of_parts.values()))
    return [answer(dm.decide(dm.AgeReplacement(3800, 30000), life).to_dict()) for life in lives]
