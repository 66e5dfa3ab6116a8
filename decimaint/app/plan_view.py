"""Shows a plant's plan, and opens one part type: its lives, its fit, its cost curve, and its advice at other costs."""

from functools import partial

import pandas as pd
import streamlit as st

from decimaint.app.memory import Form, remembered
from decimaint.app.showing import Picture, drawn, errors_shown, say, show_figures, warn, working
from decimaint.core.result import Json
from decimaint.core.text import with_unit
from decimaint.core.words import counted, percent
from decimaint.decisions.decision import Decision
from decimaint.fleet import words
from decimaint.fleet.advice_sheet import CHANCE, COST_NAMES, advice_table
from decimaint.fleet.other_costs import at_other_costs, two_costs
from decimaint.fleet.result import FleetPlan
from decimaint.fleet.totals import own_warnings
from decimaint.records.orders.result import WorkOrders
from decimaint.reporting.plots.analyses import plot_decision
from decimaint.reporting.plots.fits import plot_probability, plot_survival

_ADVICE_PIXELS = 330


def show_plan(plan: FleetPlan, orders: WorkOrders) -> None:
    """Show the plan's sentences and its table, without what the account of the ``orders`` has already said."""
    say(words.saving_sentences(plan), "answer")
    say(plan.backtest.sentences() if plan.backtest else [])
    warn(warning for warning in plan.warnings if warning not in orders.warnings)
    headings, *rows = advice_table(plan)
    table = pd.DataFrame(rows, columns=headings)
    columns: Json = {name: st.column_config.NumberColumn(format="localized") for name in table.select_dtypes("number")}
    columns[CHANCE] = st.column_config.NumberColumn(format="percent")
    columns["Part type"] = st.column_config.TextColumn(pinned=True)
    columns["Advice"] = st.column_config.TextColumn(width=_ADVICE_PIXELS)
    st.dataframe(table, hide_index=True, column_config=columns, placeholder="")
    if doubted := {part: warnings for part, warnings in own_warnings(plan).items() if warnings}:
        with st.expander("The warnings, by part type"):
            say(f"{part}: {' '.join(warnings)}" for part, warnings in doubted.items())
    with st.expander("What else the plan found"):
        say(sentence for sentence in words.finding_sentences(plan) if sentence not in plan.account)


def show_part(form: Form, plan: FleetPlan, orders: WorkOrders, study: object) -> None:
    """Show the part type that the user chooses. ``study`` is what the plan came from."""
    rows = {row["part"]: row for row in plan.rows}
    part = st.selectbox("Part type to open", rows, **form.kept("part"))
    row = rows[part]
    if "error" in row:
        say(row["error"].splitlines(), "error")
        return
    with working("Drawing"):
        decision = remembered("decision", (study, part), partial(plan.decision, part))
        fit_figures = remembered("fit pictures", (study, part), partial(_pictures_of_fit, decision))
    advice, fit, lives = st.tabs(["Advice and cost", "Fit", "Lives"])
    with advice, errors_shown():
        _show_advice(form, plan, row, decision, study)
    with fit:
        say(decision.posterior.brief_sentences()[:2] if decision.posterior else [])
        show_figures(fit_figures)
    with lives:
        st.dataframe(_lives_of(orders, part), hide_index=True, placeholder="", column_config=_date_columns())


def _pictures_of_fit(decision: Decision) -> list[str]:
    life = decision.posterior
    pictures: list[Picture] = []
    if life and life.family:
        pictures.append(("The share that survive to each age", plot_survival, life))
        if life.records and life.records.failures:
            pictures.append(("The failures on Weibull paper", plot_probability, life))
    return drawn(pictures)


def _show_advice(form: Form, plan: FleetPlan, row: Json, decision: Decision, study: object) -> None:
    """Show the advice and its cost curve, at the plan's costs or at others that the user tries."""
    part = row["part"]
    text, picture = st.columns(2)
    given = two_costs(plan, part) or {}
    with text:
        answer = st.container()
        tried = {}
        for name, amount in given.items():
            label = f"Try another {COST_NAMES[name].lower()}"
            tried[name] = st.number_input(label, 0.0, value=amount, format="%g", **form.kept(label, part, amount))
        if tried != given:
            with working("Deciding again"):
                row, decision = remembered("trial", (study, part, tried), partial(at_other_costs, plan, part, tried))
            say(["This is only a trial. To put it in the plan, change the costs in step 6."])
    with answer:
        say([row["advice"], *_saving_sentences(plan, row)], "answer")
        warn(row["warnings"])
    curve = [("Cost of one unit, against the alternatives", plot_decision, decision)]
    picture.html(remembered("curve", (study, part, tried), partial(drawn, curve))[0])


def _saving_sentences(plan: FleetPlan, row: Json) -> list[str]:
    if row["saving"] <= 0:
        return []
    units = counted(row["units_in_service"], "unit")
    return [
        f"Over {units}, that saves {plan.money.rate(row['saving'])} on today's practice.",
        f"The chance that it pays is {percent(words.chance_it_pays(row) or 0.0)}. Rests on: {words.rests_on(row)}.",
    ]


def _lives_of(orders: WorkOrders, part: str) -> pd.DataFrame:
    lives = orders.lives[orders.lives["part"] == part]
    ending = lives["event"].map({1: "Breakdown", 0: "Planned renewal"})
    ending = ending.mask(lives["ended_by"].fillna("") == "", "No order, such as a retirement")
    if "on_condition" in lives:
        ending = ending.mask(lives["on_condition"].astype(bool), "Found worn")
    return pd.DataFrame(
        {
            "Machine": lives["unit"],
            "Position": lives["position"],
            "Fitted": lives["installed_at"],
            "Removed": lives["removed_at"],
            with_unit("Age", orders.time_unit): lives["time"].round(2),
            "Ended by": ending.mask(lives["removed_at"].isna(), "Still in service"),
            "Row that began it": lives["began_by"],
            "Row that ended it": lives["ended_by"],
        }
    )


def _date_columns() -> Json:
    return dict.fromkeys(("Fitted", "Removed"), st.column_config.DateColumn(format="YYYY-MM-DD"))
