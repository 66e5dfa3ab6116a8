"""Asks for the costs of a plant's part types, in a grid that starts from what the orders show, or as a file.

A part type's *changes* are its cells that differ from what the orders show, with NaN for one that was emptied. Only
those go into the study, so an interval that was left alone is still taken from the orders, with their lateness.
"""

import math
from functools import partial

import pandas as pd
import streamlit as st

from decimaint.app.memory import File, Form, remembered
from decimaint.app.showing import say
from decimaint.app.studies import Study, filled, written
from decimaint.core.result import Json
from decimaint.core.units import conversion, parse_unit
from decimaint.fleet.advice_sheet import COST_NAMES
from decimaint.records.orders.result import WorkOrders, costs_template

_INTERVAL = "current_interval"
_EDITABLE = (*COST_NAMES, _INTERVAL, "units_in_service")
_IN_THE_GRID, _IN_A_FILE = "Type or paste them here", "Upload a table of costs"
Changes = dict[str, Json]
"""The changes of each part type, by its name."""


def ask_for_costs(form: Form, orders: WorkOrders, example: Study) -> tuple[Json, list[File]]:
    """Return the keys of [plant] that give the costs, which are none until some are typed, and any file of them."""
    ways = (_IN_THE_GRID, _IN_A_FILE)
    if st.radio("Costs", ways, horizontal=True, label_visibility="collapsed", **form.kept("way")) == _IN_THE_GRID:
        return filled({"costs": _typed_rows(form, orders, example)}), []
    st.markdown("A table may also give other policies, downtime, spares and limits. The manual lists its columns.")
    template = partial(written, orders.save_costs_template, ".xlsx")
    st.download_button("A table to fill in", template, "costs.xlsx", on_click="ignore", icon=":material/download:")
    files = form.files("Table of costs", [])
    return {"costs": files[0].name} if files else {}, files


def _typed_rows(form: Form, orders: WorkOrders, example: Study) -> list[Json]:
    """Return a table of [[plant.costs]] for each part type that has anything typed, once any has both its costs."""
    st.markdown(
        "The cost of a failure is all of it: the part, the labour and the lost production. **Today's interval** "
        "(current_interval) comes from your planned orders, and is empty where they show none. Correct it if it is "
        "wrong, or type 0 to say that the part is run to failure."
    )
    changes = _edited_in_the_grid(form, orders, example)
    for_the_rest = {}
    for place, (name, label) in zip(st.columns(len(COST_NAMES)), COST_NAMES.items(), strict=True):
        label += ", where the grid has none"
        for_the_rest[name] = place.number_input(label, 0.0, value=None, format="%g", **form.kept(name))

    rows = []
    for part, changed in changes.items():
        row = filled(for_the_rest) | filled(changed)
        if _INTERVAL in changed and not row.get(_INTERVAL):  # it was emptied or set to 0, so there is none
            row[_INTERVAL] = math.inf
        if row:
            rows.append({"part": part, **row})
    priced = sum(row.keys() >= COST_NAMES.keys() for row in rows)
    if 0 < priced < len(changes):
        say([f"Both costs are given for {priced:,} of the {len(changes):,} part types. The others will get no advice."])
    return rows if priced else []


def _edited_in_the_grid(form: Form, orders: WorkOrders, example: Study) -> Changes:
    """Show the grid, and return the changes. They are kept by part type, so they outlast a new reading of the log."""
    shown = remembered("template", orders.to_dict(), partial(_as_the_orders_show, orders))
    store = form.key("changes")
    unit, kept = st.session_state.get(store, (example.tables.get("time_unit"), _costs_of_example(example)))
    if unit != orders.time_unit:
        kept = {part: _in_unit(changed, unit, orders.time_unit) for part, changed in kept.items()}

    start = pd.DataFrame([row | kept.get(row["part"], {}) for row in shown]).astype(dict.fromkeys(_EDITABLE, float))
    options: Json = {"column_config": _grid_columns(orders), "placeholder": "", "disabled": ["part", "failures"]}
    grid = form.grid(("costs", shown, orders.time_unit), start, **options)
    changes = {}
    for before, after in zip(shown, grid.to_dict("records"), strict=True):
        changes[before["part"]] = {name: after[name] for name in _EDITABLE if _differs(after[name], before[name])}
    st.session_state[store] = orders.time_unit, kept | changes
    return changes


def _in_unit(changed: Json, old_unit: str | None, new_unit: str | None) -> Json:
    """Return the changes with any interval in the new unit of age, or without it if it cannot be converted."""
    others = {name: value for name, value in changed.items() if name != _INTERVAL}
    unit = parse_unit(old_unit or "")
    factor = conversion(unit, new_unit or "") if unit else None
    return others | {_INTERVAL: changed[_INTERVAL] * factor} if factor and _INTERVAL in changed else others


def _differs(typed: float, shown: float) -> bool:
    return not (pd.isna(typed) and pd.isna(shown)) and typed != shown


def _as_the_orders_show(orders: WorkOrders) -> list[Json]:
    """Return the rows of the grid before anything is typed."""
    table = costs_template(orders)[list(_EDITABLE)].astype(float)
    table[_INTERVAL] = table[_INTERVAL].map(lambda age: float(f"{age:.3g}"))
    return table.assign(failures=orders.summary()["failures"]).reset_index().to_dict("records")


def _grid_columns(orders: WorkOrders) -> Json:
    number = partial(st.column_config.NumberColumn, min_value=0, format="localized")
    unit = f" ({orders.time_unit})" if orders.time_unit else ""
    return {
        "part": st.column_config.TextColumn("Part type"),
        **{name: number(label) for name, label in COST_NAMES.items()},
        _INTERVAL: number(f"Today's interval{unit}"),
        "units_in_service": number("Units in service", step=1),
        "failures": number("Failures on record"),
    }


def _costs_of_example(example: Study) -> Changes:
    """Return the costs of any example as if they had been typed."""
    plant = example.tables.get("plant", {})
    changes = {}
    for file in example.files_named(plant.get("costs")):
        for part, row in pd.read_csv(file.opened(), index_col=plant["by"]).iterrows():
            changes[str(part)] = filled(row.to_dict())
    return changes
