"""The page that leads from an export of work orders to a plan, step by step."""

import streamlit as st

from decimaint.app.costs_form import ask_for_costs
from decimaint.app.memory import Form, remembered
from decimaint.app.orders_form import OrdersAsTyped, ask_about_orders
from decimaint.app.plan_view import show_part, show_plan
from decimaint.app.showing import errors_shown, say, warn, working
from decimaint.app.studies import Study, filled, offer_downloads, result_on_request, shipped_study
from decimaint.core.result import Json
from decimaint.records.orders.result import WorkOrders, warnings_for_a_plan
from decimaint.records.table.options import what_was_taken

_NO_EXAMPLE = Study("", {}, [])
_OWN, _EXAMPLE = "My own export", "The example: a simulated pump station"
_ERRORS_SHOWN = 5


def plant_page() -> None:
    """Show each step for which the steps before it are complete."""
    st.title("Plan a plant", anchor=False)
    st.markdown("Which parts should be replaced on age, and what will that save? Your files stay on this computer.")
    st.subheader("1. Bring your work orders", anchor=False)
    source = st.radio(
        "Work orders",
        (_OWN, _EXAMPLE),
        horizontal=True,
        label_visibility="collapsed",
        key="source",
        persist_state="session",
    )
    # Each source has its own widgets, so a look at the example loses nothing that was typed for the user's own.
    form = Form("plant", source)
    example = shipped_study("plant") if source == _EXAMPLE else _NO_EXAMPLE
    exports = form.files(
        "Export of work orders, with one row for each job",
        example.files_named(example.tables.get("plant", {}).get("records")),
        several=True,
        help="From SAP, Maximo or the like, as a spreadsheet or as text. It needs a date, a machine and an order type.",
    )
    with errors_shown():
        if exports and (typed := ask_about_orders(form, exports, example)):
            _from_orders_to_plan(form, typed, example)


def _from_orders_to_plan(form: Form, typed: OrdersAsTyped, example: Study) -> None:
    st.subheader("5. Read the account of the log", anchor=False)
    with working("Reading the orders"):
        orders = remembered("orders", typed, typed.read)
    _show_account(orders)

    st.subheader("6. Fill in the costs", anchor=False)
    costs, cost_files = ask_for_costs(form, orders, example)
    heading, options = _ask_about_the_plan(form, orders, example)
    if not costs:
        say(["To go on, give both costs for at least one part type."])
        return
    tables = filled({**heading, "time_unit": typed.time_unit, "plant": typed.plant_table() | options | costs})
    study = Study("plan", tables, [*typed.exports, *typed.assets, *cost_files])

    st.subheader("7. See the plan", anchor=False)
    result = result_on_request(study, "Make the plan", "Planning")
    if result and result.plan:
        show_plan(result.plan, orders)
        offer_downloads(study, result)
        st.subheader("8. Open a part type", anchor=False)
        show_part(form, result.plan, orders, study)


def _show_account(orders: WorkOrders) -> None:
    say([orders.sentences()[0], *orders.account])
    leading = warnings_for_a_plan(orders)
    warn(leading)
    if others := [warning for warning in orders.warnings if warning not in leading]:
        with st.expander(f"Further warnings: {len(others):,}"):
            say(others)
    for part, error in list(orders.errors.items())[:_ERRORS_SHOWN]:
        say([f"{part!r:.60} will get no advice until this is mended in the export.", *error.splitlines()], "error")
    with st.expander("Which column was taken for what"):
        say(what_was_taken([orders.source, *orders.sources[1:]]))


def _ask_about_the_plan(form: Form, orders: WorkOrders, example: Study) -> tuple[Json, Json]:
    """Return the keys at the top of the study, and those of [plant] that say how to plan."""
    title, currency, intervals = st.columns([2, 1, 2])
    heading: Json = {
        "title": title.text_input("Title of the report", example.tables.get("title", ""), **form.kept("title")),
        "currency": currency.text_input(
            "Currency", example.tables.get("currency", ""), **form.kept("currency")
        ).strip(),
    }
    if orders.by_meter:
        label = "How far one machine's meter goes in a year (usage_per_year)"
        heading["usage_per_year"] = st.number_input(label, 0.0, value=None, format="%g", **form.kept("usage"))
    options = {
        "intervals": intervals.text_input(
            "Keep to standard intervals", placeholder="3m, 6m, 1y, 2y", **form.kept("intervals")
        ).strip(),
        "backtest": st.checkbox("Test the plan on the last years of the log", True, **form.kept("backtest")),
    }
    return heading, filled(options)
