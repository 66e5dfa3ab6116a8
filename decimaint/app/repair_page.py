"""The page that decides how soon to call the crew to a standby pair, from an expert's tables and a few actions."""

import math
from functools import partial

import pandas as pd
import streamlit as st

from decimaint.app.memory import File, Form, remembered
from decimaint.app.showing import Picture, drawn, errors_shown, say, show_figures, warn, working
from decimaint.app.studies import Study, filled, offer_downloads, result_on_request, shipped_study
from decimaint.core.errors import InputError
from decimaint.core.layout import display_table
from decimaint.core.result import Json
from decimaint.records.parsing.numbers import cleaned, parse_number
from decimaint.reporting.pictures import pictures_of
from decimaint.standby.action import MONEY_COSTS, UTILITY_COSTS
from decimaint.study.result import StudyResult

_BY_MONEY, _BY_UTILITY = "The least cost a year", "The highest utility, of interruptions and of cost"
_EXAMPLES = {_BY_MONEY: "repair_call", _BY_UTILITY: "standby_calendars"}
_PRIORS = {"failure_rate": "The failure rate of a running unit", "mttr": "The mean time to repair (MTTR)"}
_UNITS = {"failure_rate": ("per hour", "per year"), "mttr": ("hours", "days")}
_FAMILIES = ("weibull", "lognormal", "gamma", "auto")
_ACTION_HEADINGS = {
    "name": "Name",
    "delay": "Delay (hours)",
    "open": "Or opening hours, with ; between them",
    "standing_cost": "Cost a year",
    "callout_cost": "Cost of each call-out",
    "fixed_cost": "Fixed cost",
    "repair_cost": "Repair cost",
}
_ATTRIBUTES = {"interruption": "an hour's interruption", "cost": "cost"}


def repair_page() -> None:
    """Show the form, which starts as the shipped example, and then the decision."""
    st.title("Call a repair crew", anchor=False)
    st.markdown(
        "One unit has failed and its spare is running. How soon must the crew come? The figures below are an example "
        "with made-up costs: **type your own over them**."
    )
    form = Form("repair", None)
    st.subheader("1. Ask an expert", anchor=False)
    st.markdown("Each row gives the chance that the truth is below a value, such as `0.25`, `25%` or `1/4`.")
    rates: Json = {}
    files: list[File] = []
    for place, name in zip(st.columns(len(_PRIORS)), _PRIORS, strict=True):
        with place:
            rates[name], uploaded = _experts_table(form, name)
        files += uploaded
    rates |= _records(form)

    with errors_shown():
        _from_actions_to_answer(form, rates, files)


def _from_actions_to_answer(form: Form, rates: Json, files: list[File]) -> None:
    st.subheader("2. List the ways to call the crew", anchor=False)
    criterion = st.radio("Choose the way with", _EXAMPLES, horizontal=True, **form.kept("criterion"))
    example = shipped_study(_EXAMPLES[criterion])
    decision = _decision_table(Form("repair", criterion), example.tables["decision"][0])
    currency = st.text_input("Currency", "EUR", width=200, **form.kept("currency")) if criterion == _BY_MONEY else ""

    st.subheader("3. See the answer", anchor=False)
    tables = filled({"time_unit": "hours", "currency": currency.strip(), "rates": rates, "decision": [decision]})
    study = Study("repair_call", tables, files)
    if result := result_on_request(study, "Decide", "Deciding"):
        _show_answer(study, result)


def _experts_table(form: Form, name: str) -> tuple[Json, list[File]]:
    """Return the study's table for one prior, and any file that holds its fractiles."""
    st.markdown(f"**{_PRIORS[name]}**")
    unit_place, family_place = st.columns(2)
    explanation = "The curve that is fitted to the table. With auto, it is the one that fits best."
    family = family_place.selectbox("Family", _FAMILIES, help=explanation, **form.kept("family", name))
    grid_place = st.container()
    explanation = "It has the columns probability and value. Values are in hours, or per hour, unless they name a unit."
    files = form.files(f"Or upload the table of {_PRIORS[name][0].lower()}{_PRIORS[name][1:]}", [], help=explanation)
    if files:
        return {"family": family, "fractiles": files[0].name}, files
    unit = unit_place.selectbox("Unit of the values", _UNITS[name], **form.kept("unit", name))
    example = shipped_study(_EXAMPLES[_BY_MONEY])
    (shipped,) = example.files_named(example.tables["rates"][name]["fractiles"])
    # The cells are text, so that the reader of tables takes fractions, percentages and decimal commas.
    columns = {"probability": st.column_config.TextColumn("Chance"), "value": st.column_config.TextColumn("Value")}
    with grid_place:
        start = pd.read_csv(shipped.opened(), dtype=str)
        table = form.grid(name, start, column_config=columns, num_rows="dynamic", placeholder="").fillna("")
    fractiles = {"probability": table["probability"].tolist(), f"value ({unit})": table["value"].tolist()}
    return {"family": family, "fractiles": fractiles}, []


def _records(form: Form) -> Json:
    """Return any evidence that updates the expert's failure rate."""
    failures, exposure = st.columns(2)
    return filled(
        {
            "failures": failures.number_input("Failures on record (optional)", 0, value=None, **form.kept("failures")),
            "exposure": exposure.number_input(
                "in this many running hours (exposure)", 0.0, value=None, format="%g", **form.kept("exposure")
            ),
        }
    )


def _decision_table(form: Form, example: Json) -> Json:
    """Return the study's [[decision]], which is judged as the example is: by money or by utility."""
    st.markdown("Give each way either a delay, or the hours at which the crew can be called: `Mon-Fri 08:00-18:00`.")
    actions = _actions(form, example["actions"], UTILITY_COSTS if "utility" in example else MONEY_COSTS)
    names = [action["name"] for action in actions if "name" in action]
    index = names.index(example["current"]) if example.get("current") in names else None
    today, *places = st.columns(3)
    current = today.selectbox("Today's way", names, index, placeholder="Not stated", **form.kept("current", names))
    table = filled({"kind": "repair_call", "current": current})
    if "utility" not in example:
        label = "Cost of an hour with both units down"
        start = float(example["downtime_cost"])
        table["downtime_cost"] = places[0].number_input(label, 0.0, value=start, format="%g", **form.kept(label))
        return table | {"actions": actions}
    table["utility"] = {}
    for place, (attribute, words) in zip(places, _ATTRIBUTES.items(), strict=True):
        labels = {"weight": f"Weight of {attribute}", "decay": f"How fast utility falls with {words} (decay)"}
        start = example["utility"][attribute]
        table["utility"][attribute] = {
            name: place.number_input(label, 0.0, value=float(start[name]), format="%g", **form.kept(label))
            for name, label in labels.items()
        }
    return table | {"actions": actions}


def _actions(form: Form, start: list[Json], costs: tuple[str, str]) -> list[Json]:
    """Show the grid of actions, and return a table for each row that is not empty."""
    rows = []
    for action in start:
        openings = "; ".join(action.get("calendar", {}).get("open", ()))
        numbers = {name: f"{action[name]:g}" if name in action else "" for name in ("delay", *costs)}
        rows.append({"name": action["name"], "open": openings, **numbers})
    headings = {name: _ACTION_HEADINGS[name] for name in ("name", "delay", "open", *costs)}
    grid = form.grid(
        "actions", pd.DataFrame(rows)[list(headings)], column_config=headings, num_rows="dynamic", placeholder=""
    )
    actions = list(filter(None, map(filled, grid.to_dict("records"))))
    for action in actions:
        action |= {name: _as_number(action[name], headings[name]) for name in ("delay", *costs) if name in action}
        if openings := action.pop("open", "").strip(" ;"):
            action["calendar"] = {"open": [opening.strip() for opening in openings.split(";")]}
    return actions


def _as_number(text: str, heading: str) -> float:
    """Return a cell's number, with either decimal mark. A grid of numbers would take a pasted "900,5" for 9005."""
    numbers = set(filter(math.isfinite, (parse_number(cleaned(text), mark) for mark in ".,")))
    if len(numbers) != 1:
        raise InputError(f"Under {heading!r}, {text!r:.40} is unclear. Write a plain number, such as 1200 or 1.5.")
    return numbers.pop()


def _show_answer(study: Study, result: StudyResult) -> None:
    (decision,) = result.decisions
    say(decision.sentences(), "answer")
    say(result.posteriors["rates"].brief_sentences()[:2])
    warn(result.warnings)
    st.dataframe(display_table(decision))
    offer_downloads(study, result)
    pictures: list[Picture] = [(caption, draw, decision) for caption, draw in pictures_of(decision)]
    for name, prior in result.priors.items():
        pictures += [
            (f"{caption}: {_PRIORS[name].removeprefix('The ')}", draw, prior) for caption, draw in pictures_of(prior)
        ]
    with working("Drawing"):
        show_figures(remembered("repair pictures", study, partial(drawn, pictures)))
