"""Asks for the costs of a plant's part types, in a grid that starts from what the orders show, or as a file.

A part type's *changes* are its cells that differ from what the orders show. Only those go into the study, so an
interval that was left alone is still taken from the orders, with their lateness. The cells are text, which the reader
of tables makes into numbers: a grid of numbers would take a pasted "900,5" for 9005.
"""

import math
from functools import partial
from itertools import chain

import pandas as pd
import streamlit as st

from decimaint.app.memory import File, Form, remembered
from decimaint.app.showing import say
from decimaint.app.studies import Study, filled, written
from decimaint.core.errors import InputError
from decimaint.core.result import Json
from decimaint.core.text import with_unit
from decimaint.core.words import number
from decimaint.fleet.advice_sheet import COST_NAMES
from decimaint.records.orders.result import WorkOrders, costs_template
from decimaint.records.parsing.numbers import cleaned, is_ambiguous, split_quantity

_INTERVAL = "current_interval"
_EDITABLE = (*COST_NAMES, _INTERVAL, "units_in_service")
_IN_THE_GRID, _IN_A_FILE = "Type or paste them here", "Upload a table of costs"
_MARKS = {",": "a decimal comma, so 1.200 is twelve hundred", ".": "a decimal point, so 1,200 is twelve hundred"}
Changes = dict[str, dict[str, str]]
"""The changes of each part type, by its name."""


def ask_for_costs(form: Form, orders: WorkOrders, example: Study) -> tuple[Json, list[File]]:
    """Return the keys of [plant] that give the costs, which are none until some are typed, and any file of them."""
    ways = (_IN_THE_GRID, _IN_A_FILE)
    if st.radio("Costs", ways, horizontal=True, label_visibility="collapsed", **form.kept("way")) == _IN_THE_GRID:
        return _typed_costs(form, orders, example), []
    st.markdown("A table may also give other policies, downtime, spares and limits. The manual lists its columns.")
    template = partial(written, orders.save_costs_template, ".xlsx")
    st.download_button("A table to fill in", template, "costs.xlsx", on_click="ignore", icon=":material/download:")
    files = form.files("Table of costs", [])
    return {"costs": files[0].name} if files else {}, files


def _typed_costs(form: Form, orders: WorkOrders, example: Study) -> Json:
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
        typed = {name: int(text) if text.isdecimal() else text for name, text in filled(changed).items()}
        row = filled(for_the_rest) | typed
        if _INTERVAL in changed and not row.get(_INTERVAL):  # it was emptied or set to 0, so there is none
            row[_INTERVAL] = math.inf
        if row:
            rows.append({"part": part, **row})
    priced = sum(row.keys() >= COST_NAMES.keys() for row in rows)
    if 0 < priced < len(changes):
        say([f"Both costs are given for {priced:,} of the {len(changes):,} part types. The others will get no advice."])
    return filled({"cost_reading": _decimal_mark(form, changes), "costs": rows}) if priced else {}


def _decimal_mark(form: Form, changes: Changes) -> Json:
    """Return the user's decimal mark, which they must choose if a cell such as "1.200" could be read in two ways."""
    texts = chain.from_iterable(changed.values() for changed in changes.values())
    unclear = next((text for text in texts if is_ambiguous(split_quantity(cleaned(text))[0])), None)
    if unclear is None:
        return {}
    mark = st.radio("These costs have", _MARKS, None, format_func=_MARKS.get, horizontal=True, **form.kept("mark"))
    if mark is None:
        raise InputError(f"{unclear!r:.40} could be read in two ways. Say above which mark your costs have.")
    return {"decimal": mark}


def _edited_in_the_grid(form: Form, orders: WorkOrders, example: Study) -> Changes:
    """Show the grid, and return the changes. They are kept by part type, so they outlast a new reading of the log."""
    shown = remembered("template", orders.to_dict(), partial(_as_the_orders_show, orders))
    store = form.key("changes")
    unit, kept = st.session_state.get(store, (example.tables.get("time_unit"), _costs_of_example(example)))
    if unit and unit != orders.time_unit:
        kept = {part: _with_its_unit(changed, unit) for part, changed in kept.items()}

    start = pd.DataFrame([row | kept.get(row["part"], {}) for row in shown])
    options: Json = {"column_config": _grid_columns(orders), "placeholder": "", "disabled": ["part", "failures"]}
    grid = form.grid_from(("costs", shown, orders.time_unit), start, **options).fillna("")
    changes = {}
    for before, after in zip(shown, grid.to_dict("records"), strict=True):
        cells = {name: after[name].strip() for name in _EDITABLE}
        changes[before["part"]] = {name: text for name, text in cells.items() if text != before[name]}
    st.session_state[store] = orders.time_unit, kept | changes
    return changes


def _with_its_unit(changed: dict[str, str], unit: str) -> dict[str, str]:
    """Return the changes with the unit after a bare interval, since 250 days must not become 250 weeks."""
    interval = changed.get(_INTERVAL, "0")
    is_bare = interval[-1:].isdecimal() and interval != "0"
    return changed | {_INTERVAL: f"{interval} {unit}"} if is_bare else changed


def _as_the_orders_show(orders: WorkOrders) -> list[Json]:
    """Return the rows of the grid before anything is typed."""
    table = costs_template(orders)
    intervals = table[_INTERVAL].map(lambda age: "" if math.isnan(age) else number(age).replace(",", ""))
    cells = {
        **dict.fromkeys(COST_NAMES, ""),
        _INTERVAL: intervals,
        "units_in_service": table["units_in_service"].map(str),
    }
    return pd.DataFrame({**cells, "failures": orders.summary()["failures"]}).reset_index().to_dict("records")


def _grid_columns(orders: WorkOrders) -> Json:
    interval = with_unit("Today's interval", orders.time_unit)
    headings = {**COST_NAMES, _INTERVAL: interval, "units_in_service": "Units in service"}
    columns: Json = {name: st.column_config.TextColumn(label, alignment="right") for name, label in headings.items()}
    return columns | {"part": "Part type", "failures": "Failures on record"}


def _costs_of_example(example: Study) -> Changes:
    """Return the costs of any example as if they had been typed."""
    plant = example.tables.get("plant", {})
    changes = {}
    for file in example.files_named(plant.get("costs")):
        for part, row in pd.read_csv(file.opened(), index_col=plant["by"], dtype=str).iterrows():
            changes[str(part)] = filled(row.to_dict())
    return changes
