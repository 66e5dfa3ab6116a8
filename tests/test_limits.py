"""The limits of time, memory and the libraries underneath."""

import tracemalloc

import holidays
import numpy as np
import pytest
from scipy import optimize

import decimaint as dm
from decimaint.core import sheets
from decimaint.placement.assignments import Assignments

WEEKDAYS = ["Mon-Fri 08:00-18:00"]
OPTIONS = {"component": ["a"], "location": ["x"], "shape": [2], "scale": [30]} | {
    f"{name}_cost": [1] for name in ("placement", "repair", "preventive")
}


def wait(code, hours=WEEKDAYS):
    return dm.Calendar(hours, holidays=code).mean_wait_hours


def test_a_region_is_found_in_any_case():
    assert wait("DE-Augsburg") == wait("de-AUGSBURG") > wait("de-by")
    with pytest.raises(dm.InputError, match="Did you mean 'Augsburg'"):
        wait("DE-Augsberg")


def test_an_ordinary_sunday_is_no_holiday_in_sweden():
    assert wait("SE", ["Mon 00:00-Mon 00:00"]) < 2


def test_holidays_are_averaged_over_the_years_that_are_known(monkeypatch):
    class Short(holidays.HolidayBase):
        end_year = 2027

        def _populate_public_holidays(self):
            self._add_holiday_mar_3("The only one")

    monkeypatch.setattr(holidays, "country_holidays", lambda *_: Short())
    # Two closed days in 103 whole weeks, each with a mean wait of 12 hours.
    assert wait("LK", ["Mon 00:00-Mon 00:00"]) == pytest.approx(12 * 2 / (103 * 7))
    Short.end_year = 2025
    with pytest.raises(dm.InputError, match="known only up to 2025"):
        wait("LK")


@pytest.mark.parametrize(("rows", "columns"), [(1_048_577, 1), (1, 16_385)])
def test_a_table_too_large_for_a_sheet_is_not_written(tmp_path, rows, columns):
    with pytest.raises(dm.InputError, match=r"holds at most.*as CSV"):
        sheets.write_sheets({"Plan": [[1] * columns] * rows}, tmp_path / "plan.xlsx", [])
    assert not list(tmp_path.iterdir())


def test_a_cell_that_xlsxwriter_drops_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr(sheets, "_MOST_COLUMNS", 20_000)
    with pytest.raises(dm.InputError, match=r"cannot hold.*column 16,385"):
        sheets.write_sheets({"Plan": [[1] * 16_385]}, tmp_path / "plan.xlsx", [])
    assert not list(tmp_path.iterdir())


def test_a_model_error_is_not_taken_for_infeasibility(monkeypatch):
    assignments = Assignments([("a", "x")])
    assert assignments.solve(np.ones(1), [(np.ones(1), 0.5)]) == (np.inf, None)
    rejected = optimize.milp([1], constraints=optimize.LinearConstraint([[1e16]], 1, 2), integrality=[1])
    monkeypatch.setattr(optimize, "milp", lambda *_, **__: rejected)
    with pytest.raises(RuntimeError, match="Model error"):
        assignments.solve(np.ones(1), [])


def test_integrals_for_many_draws_are_tabulated_in_blocks():
    scales = np.linspace(10, 50, 50_000)
    tracemalloc.start()
    try:
        lives = dm.Weibull(1, scales).discounted_survival(0.01).head(np.inf)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert lives == pytest.approx(1 / (1 / scales + 0.01), rel=1e-9)
    assert peak < 300e6


@pytest.mark.parametrize(
    "policy", [dm.AgeReplacement(1, 9, discount_rate=0.01), dm.OpportunisticReplacement(1, 9, 0.5, 0.1)]
)
def test_a_million_draws_are_refused_where_each_needs_a_table(policy):
    with pytest.raises(dm.InputError, match="at most 200,000"):
        dm.decide(policy, dm.Weibull(2, np.linspace(20, 40, 1_000_000)))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda decision: dm.forecast(decision, [1], period=1, simulations=1e8), "simulations is 100000000"),
        (lambda decision: dm.forecast(decision, [1], period=1e-3, periods=10_000, simulations=1e5), "periods in all"),
        (lambda decision: dm.forecast(decision, [1], period=1e4, simulations=1e6), "too many replacements"),
        (lambda decision: dm.forecast(decision, {"age": [1], "count": [2e7]}, period=1), "10,000,000 units"),
        (lambda decision: dm.evsi(decision, range(1, 2000)), "at most 1,000"),
        (lambda decision: dm.evsi(decision, [1e30]), "A size is"),
        (lambda decision: dm.sweep(decision, dict.fromkeys(("shape", "scale"), np.arange(1, 200))), "39,601 decisions"),
        (lambda decision: dm.sensitivity(decision, {"scale": np.arange(1, 20_000)}), "limit is 10,000"),
        (lambda _: dm.GeneticSearch(population=1e8), "population is"),
        (lambda _: dm.GeneticSearch(generations=1e8), "1,000,000 candidates"),
        (lambda _: dm.Placement(OPTIONS, horizon=100, pareto_points=1e9), "at most 1000"),
        (lambda _: dm.decide(dm.Placement(OPTIONS, horizon=100)).pareto_front(1e9), "at most 1000"),
    ],
)
def test_too_much_work_is_refused_at_once(ask, message):
    with pytest.raises(dm.InputError, match=message):
        ask(dm.decide(dm.AgeReplacement(1, 9), dm.Weibull(2, 30)))
