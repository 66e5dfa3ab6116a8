"""B lives, mean lives and survival, and fits to two arrays."""

import json

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import decimaint as dm

TIMES, EVENTS = [31, 42, 55, 60, 64, 70], [1, 1, 1, 0, 1, 0]


def ends(figure):
    return [figure["low"], figure["median"], figure["high"]]


@pytest.fixture(scope="module")
def bearings():
    return dm.fit_lifetimes(dm.example_file("simulated_bearings.csv"), time_unit="hours")


def test_the_figures_are_scipys_under_each_draw(bearings):
    draws = stats.weibull_min(bearings.draws["shape"].values.ravel(), scale=bearings.draws["scale"].values.ravel())
    pairs = {"b": (bearings.b_life(10), draws.ppf(0.1)), "mean": (bearings.mean_life(), draws.mean())}
    for figure, values in (*pairs.values(), (bearings.survival(5000), draws.sf(5000))):
        assert ends(figure) == pytest.approx(np.quantile(values, [0.05, 0.5, 0.95]), rel=1e-3)


def test_a_constant_rate_gives_the_conjugate_range():
    rates = dm.fit_rates(dm.Gamma(2, 1e-3), failures=6, exposure=9000, time_unit="hours")
    exact = stats.invgamma(2 + 6, scale=1000 + 9000).ppf([0.05, 0.5, 0.95])
    assert ends(rates.mean_life()) == pytest.approx(exact, rel=5e-3)
    assert ends(rates.b_life(10)) == pytest.approx(-np.log(0.9) * exact, rel=5e-3)
    assert "A unit in service fails once in 1.8 months" in str(rates)


@given(st.floats(0.5, 6), st.floats(1e-3, 1e6), st.floats(0.01, 99))
def test_a_known_life_has_its_closed_forms(shape, scale, percent):
    life = dm.Posterior.of(dm.Weibull(shape, scale))
    assert ends(life.mean_life()) == pytest.approx([scale * special.gamma(1 + 1 / shape)] * 3)
    assert life.survival(life.b_life(percent)["median"])["median"] == pytest.approx(1 - percent / 100)


@pytest.mark.parametrize("family", ["flexible", "weibull3", "gamma", ["weibull", "lognormal"]], ids=str)
def test_every_kind_of_life_agrees_with_its_own_survival(family, tmp_path):
    dm.fit_lifetimes(dm.example_file("simulated_bearings.csv"), family, draws=400).save(tmp_path / "life.nc")
    life = dm.load_posterior(tmp_path / "life.nc")
    # Survival falls with age under every draw, so its quantiles cross 0.9 at those of the B10 life.
    assert life.survival(life.b_life(10)["median"])["median"] == pytest.approx(0.9, abs=1e-3)
    ages = np.geomspace(1, 1e7, 3000)
    means = 1 + integrate.trapezoid(life.lifetime.survival(ages[:, None]), ages, axis=0)
    assert life.mean_life()["median"] == pytest.approx(np.median(means), rel=2e-3)


def test_the_ranges_hold_the_truth_nine_times_in_ten():
    generator = np.random.default_rng(0)
    priors = {"shape": dm.LogNormal(2, 0.4), "scale": dm.LogNormal(100, 0.5)}
    held = []
    for _ in range(200):
        truth = stats.weibull_min(
            priors["shape"].sample(1, generator)[0], scale=priors["scale"].sample(1, generator)[0]
        )
        lives = truth.rvs(15, random_state=generator)
        life = dm.fit_lifetimes(np.minimum(lives, 90), lives < 90, priors=priors, draws=400)
        pairs = (life.b_life(10), truth.ppf(0.1)), (life.mean_life(), truth.mean()), (life.survival(50), truth.sf(50))
        held.append([figure["low"] <= value <= figure["high"] for figure, value in pairs])
    assert np.mean(held, axis=0) == pytest.approx([0.9] * 3, abs=3 * (0.09 / 200) ** 0.5)


def test_lists_give_arrays(bearings):
    assert bearings.b_life([1, 10])["low"].tolist() == [bearings.b_life(1)["low"], bearings.b_life()["low"]]
    assert bearings.survival(pd.Series([0, np.inf]))["median"].tolist() == [1, 0]


@pytest.mark.parametrize("percent", [0, 100, -1, np.nan, "10", True, None, [10, 200]])
def test_a_bad_percentage_is_refused(bearings, percent):
    with pytest.raises(dm.InputError, match="between 0 and 100"):
        bearings.b_life(percent)


@pytest.mark.parametrize("age", [-1, np.nan, "old", pd.Timedelta(days=3)])
def test_a_bad_age_is_refused(bearings, age):
    with pytest.raises(dm.InputError, match="at least 0"):
        bearings.survival(age)


def test_the_fit_and_its_report_give_them(bearings, tmp_path):
    dm.write_report(dm.decide(dm.AgeReplacement(3800, 30000), bearings), tmp_path / "report.html")
    for text in (str(bearings), (tmp_path / "report.html").read_text(encoding="utf-8")):
        assert "is 4,630 hours (90% range 3,260 to 5,920). The mean life is 10,400 hours (8,640 to 14,000)." in text
        assert f"Of new units, {bearings.survival(10_000)['median']:.0%} (" in text
        assert "extrapolation" not in text
    assert bearings.to_dict()["life"]["b10"] == bearings.b_life(10)


def test_what_the_records_cannot_show_is_said():
    few = {"time": [31, 42, 55, 60], "event": [1, 1, 1, 0], "count": [1, 1, 1, 200]}
    assert "the mean is an extrapolation" in str(dm.fit_lifetimes(few))
    none = dm.fit_lifetimes(TIMES, [0] * 6)
    assert "would come from the default prior alone" in str(none)
    assert "life" not in none.to_dict()
    modes = {"time": TIMES, "event": 1, "mode": ["wear", "shock"] * 3}
    assert "leave out the other modes" in str(dm.fit_lifetimes(modes, modes="wear"))
    endless = dm.Posterior.of(dm.Frechet([0.7, 0.8, 0.9], 10))
    assert "The mean life is without limit" in str(endless)
    assert json.dumps(endless.to_dict(), allow_nan=False)


def test_what_has_no_single_life_says_what_to_do():
    records = {"unit": list("aaabbb"), "time": TIMES, "event": [1, 1, 0, 1, 1, 0]}
    with pytest.raises(dm.InputError, match="repaired and goes on"):
        dm.fit_recurrent(records).mean_life()
    pooled = dm.fit_lifetimes(records, by="unit", draws=400)
    with pytest.raises(dm.InputError, match="for_group"):
        pooled.b_life()
    assert f"a {pooled.for_group('a').b_life()['median']:.3g} (" in str(pooled)


@pytest.mark.parametrize(
    ("times", "events"),
    [
        (TIMES, EVENTS),
        (np.array(TIMES), np.array(EVENTS, bool)),
        (tuple(TIMES), [bool(event) for event in EVENTS]),
        (pd.Series(TIMES, index=range(6, 0, -1)), pd.Series(EVENTS, name="censored", dtype="Int64")),
        (pl.Series(TIMES), pl.Series(EVENTS)),
        (TIMES, ["failed" if event else "running" for event in EVENTS]),
    ],
)
def test_two_arrays_are_paired_by_position(times, events):
    table = {"time": TIMES, "event": EVENTS}
    assert dm.fit_lifetimes(times, events).mle == dm.fit_lifetimes(table).mle
    fits = [dm.fit_lifetimes(times, events, "gamma"), dm.fit_lifetimes(times, events, family="gamma")]
    fits.append(dm.fit_lifetimes(times, "gamma", events=events))
    assert [fit.mle for fit in fits] == [dm.fit_lifetimes(table, "gamma").mle] * 3


def test_two_arrays_give_scipys_estimate_and_take_late_entry():
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData.right_censored(TIMES, np.equal(EVENTS, 0)), floc=0)
    assert dm.fit_lifetimes(TIMES, EVENTS).mle == pytest.approx({"shape": shape, "scale": scale}, rel=1e-4)
    entry = [0, 10, 0, 30, 0, 50]
    late = dm.fit_lifetimes(TIMES, EVENTS, "exponential", entry=entry)
    assert late.mle["scale"] == pytest.approx((sum(TIMES) - sum(entry)) / sum(EVENTS))
    assert dm.fit_lifetimes(TIMES[:2], ["weibull", "lognormal"]).weights.keys() == {"weibull", "lognormal"}


@pytest.mark.parametrize(
    ("times", "events", "words"),
    [
        (TIMES, EVENTS[:5], "6 ages, but events has 5"),
        (TIMES, [1, 1, 2, 0, 1, 0], "not a known event"),
        (TIMES, [1, 1, np.nan, 0, 1, 0], "row 3"),
        (pd.DataFrame({"time": TIMES}), EVENTS, "one list or array"),
        ("lives.csv", EVENTS, "one list or array"),
    ],
)
def test_arrays_that_do_not_pair_are_refused(times, events, words):
    with pytest.raises(dm.InputError, match=words):
        dm.fit_lifetimes(times, events)
