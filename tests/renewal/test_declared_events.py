"""A user's policy gets limits, downtime and spares from what its events are, and not from what they are called."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pytest

import decimaint as dm

LIFE = dm.Weibull(2, 30)
DOWNTIME = {"preventive_downtime": 2, "failure_downtime": 3, "downtime_cost": 5000}


@dataclass(frozen=True)
class Overhaul(dm.IntervalPolicy):
    """As the release's help had it, with nothing declared."""

    kind = "undeclared_overhaul"
    overhaul_cost: float = dm.quantity("money")
    failure_cost: float = dm.quantity("money")

    def cycle(self, draws):
        life = draws.lifetime
        return lambda age: dm.Cycle(
            life.restricted_mean(age), {"failure": life.cdf(age), "overhaul": life.survival(age)}
        )

    def never(self, draws):
        return dm.Cycle(draws.lifetime.expected_value(), {"failure": 1.0})


@dataclass(frozen=True)
class DeclaredOverhaul(Overhaul):
    events: ClassVar = {"overhaul": dm.Event(planned=True, renews=True)}


@dataclass(frozen=True)
class Mended(dm.IntervalPolicy):
    kind = "undeclared_repair"
    preventive_cost: float = dm.quantity("money")
    repair_cost: float = dm.quantity("money")

    def cycle(self, draws):
        return lambda period: dm.Cycle(period, {"repair": draws.lifetime.cumulative_hazard(period), "preventive": 1.0})

    def never(self, draws):
        return dm.Cycle(np.divide(1, draws.lifetime.limiting_hazard()), {"repair": 1.0})


@dataclass(frozen=True)
class DeclaredMended(Mended):
    events: ClassVar = {"repair": dm.Event(planned=False, renews=False)}


@dataclass(frozen=True)
class SteadyOverhaul(dm.IntervalPolicy):
    """Each overhaul halves the age, so in the long run an interval starts at an age as long as itself."""

    kind = "steady_overhaul"
    preventive_cost: float = dm.quantity("money")
    failure_cost: float = dm.quantity("money")

    def cycle(self, draws):
        hazard = draws.lifetime.cumulative_hazard
        return lambda period: dm.Cycle(period, {"failure": hazard(2 * period) - hazard(period), "preventive": 1.0})

    def never(self, draws):
        return dm.Cycle(np.divide(1, draws.lifetime.limiting_hazard()), {"failure": 1.0})


@dataclass(frozen=True)
class TwoOfEach(dm.IntervalPolicy):
    kind = "two_of_each"

    def cycle(self, draws):
        life = draws.lifetime

        def cycle(age):
            failed = life.cdf(age) / 2
            events = {"leak": failed, "burst": failed, "strip": life.survival(age), "paint": life.survival(age)}
            return dm.Cycle(life.restricted_mean(age), events)

        return cycle

    def never(self, draws):
        return dm.Cycle(draws.lifetime.expected_value(), {"leak": 0.5, "burst": 0.5})

    def price(self, event, draws):
        return {"leak": 20000, "burst": 40000, "strip": 3000, "paint": 800}[event]


@pytest.mark.parametrize("kind", [Overhaul, DeclaredOverhaul])
def test_a_planned_event_takes_the_preventive_downtime_whatever_its_name(kind):
    policy = kind(3800, 30000, **DOWNTIME)
    decision = dm.decide(policy, LIFE)
    assert (decision.choice["interval"], decision.expected_cost_rate) == pytest.approx((19.006, 1264.34), rel=1e-4)
    assert decision.availability == pytest.approx(0.8778, abs=1e-4)
    assert decision.warnings == []
    dm.testing.check_problem(policy)


@pytest.mark.parametrize("kind", [Mended, DeclaredMended])
def test_an_unplanned_event_counts_as_a_failure_whatever_its_name(kind):
    assert dm.decide(kind(400, 100), LIFE).failure_frequency == pytest.approx(60 / 30**2)
    capped = dm.decide(kind(400, 100, max_failure_frequency=0.02), LIFE)
    assert capped.choice["interval"] == pytest.approx(0.02 * 30**2)
    assert "Expect a unit to fail 0.02 times" in str(capped)
    assert dm.decide(kind(400, 100, failure_downtime=0.5), LIFE).availability == pytest.approx(
        dm.decide(dm.MinimalRepair(400, 100, failure_downtime=0.5), LIFE).availability
    )


def test_words_and_spares_follow_from_the_declaration():
    assert dm.decide(DeclaredOverhaul(3800, 30000), LIFE).advice() == "Do the overhaul at 11.6, or on failure."
    assert dm.decide(DeclaredMended(400, 100), dm.Weibull(0.8, 30)).advice() == "Keep repairing, and never replace."
    for own, built_in in [
        (DeclaredOverhaul(3800, 30000), dm.AgeReplacement(3800, 30000)),
        (DeclaredMended(400, 100), dm.MinimalRepair(400, 100)),
    ]:
        ours, theirs = (dm.decide(dm.Spares(20, 2, service_level=0.9, policy=each), LIFE) for each in (own, built_in))
        assert ours.demand_rate == pytest.approx(theirs.demand_rate)
    for undeclared in (Overhaul(3800, 30000), Mended(400, 100)):
        assert "does not say whether" in dm.decide(dm.Spares(20, 2, 1, 9, policy=undeclared), LIFE).warnings[0]


@pytest.mark.parametrize("field", ["preventive_downtime", "failure_downtime", "max_failure_frequency"])
def test_where_several_events_could_be_meant_the_input_is_refused(field):
    with pytest.raises(dm.InputError, match=f"{field} is given.*Declare its events"):
        dm.decide(TwoOfEach(**{field: 0.5}), LIFE)
    with pytest.raises(AssertionError, match=field):
        dm.testing.check_problem(TwoOfEach(**{field: 0.5}))


def test_without_those_inputs_it_is_decided_and_claims_no_count_of_failures():
    decision = dm.decide(TwoOfEach(), LIFE)
    assert decision.choice["interval"] == pytest.approx(11.565089)
    assert decision.to_dict()["failure_frequency"] is None


def test_several_declared_failures_add_up_and_an_event_may_need_no_stop():
    class Declared(TwoOfEach):
        events: ClassVar = {
            **dict.fromkeys(["leak", "burst"], dm.Event(planned=False, renews=True)),
            "strip": dm.Event(planned=True, renews=True),
            "paint": dm.Event(planned=True, renews=True, uses_spare=False, stops=False),
        }

    limits = {**DOWNTIME, "max_failure_frequency": 0.01}
    own, same = (dm.decide(each, LIFE) for each in (Declared(**limits), dm.AgeReplacement(3800, 30000, **limits)))
    assert (own.choice["interval"], own.availability) == pytest.approx((same.choice["interval"], same.availability))


def test_availability_is_refused_where_nothing_takes_time():
    with pytest.raises(dm.InputError, match="needs the time that the work takes"):
        dm.decide(Overhaul(3800, 30000, criterion="availability"), LIFE)


def test_an_input_that_matters_only_under_rare_draws_is_not_called_idle():
    @dataclass(frozen=True)
    class WithPenalty(Overhaul):
        penalty: float = dm.quantity("money", 0.0)

        def price(self, event, draws):
            return super().price(event, draws) + draws["penalty"] * (draws["scale"] < 21)

    assert dm.decide(WithPenalty(3800, 30000, 900), dm.Weibull(2, np.linspace(40, 20, 30))).warnings == []


def test_a_misspelt_declaration_is_refused():
    class Misspelt(Overhaul):
        events: ClassVar = {"overhual": dm.Event(planned=True, renews=True)}

    with pytest.raises(dm.InputError, match="Spell the two alike"):
        dm.decide(Misspelt(3800, 30000), LIFE)


def test_a_method_named_events_is_no_declaration():
    class WithAHelper(Overhaul):
        def events(self, age):
            return {}

    assert dm.decide(WithAHelper(3800, 30000), LIFE).choice["interval"] == pytest.approx(11.565089)


@pytest.mark.parametrize("declared", [0.0, dm.quantity("rate", 0.0, uncertain=False)], ids=["plain", "declared"])
def test_a_discount_rate_that_does_not_discount_is_refused(declared):
    @dataclass(frozen=True)
    class Undiscounted(Overhaul):
        discount_rate: float = declared

    with pytest.raises(dm.InputError, match="does not use its discount_rate"):
        dm.decide(Undiscounted(3800, 30000, 0.01, **DOWNTIME), LIFE)
    for policy in (Undiscounted(3800, 30000, 0.01), Undiscounted(3800, 30000)):
        with pytest.raises(AssertionError, match="does not use its discount_rate"):
            dm.testing.check_problem(policy)


def test_a_discount_rate_that_is_read_from_the_draws_is_left_out_of_the_availability():
    @dataclass(frozen=True)
    class Discounted(Overhaul):
        discount_rate: float = dm.quantity("rate", 0.0)

        def cycle(self, draws):
            return dm.AgeReplacement(1, 1, draws["discount_rate"]).cycle(draws)

        def never(self, draws):
            return dm.AgeReplacement(1, 1, draws["discount_rate"]).never(draws)

        def price(self, event, draws):
            return draws["failure_cost" if event == "failure" else "overhaul_cost"]

    own, same = (dm.decide(each(3800, 30000, 0.05, **DOWNTIME), LIFE) for each in (Discounted, dm.AgeReplacement))
    assert (own.expected_cost_rate, own.availability) == pytest.approx((same.expected_cost_rate, same.availability))


def test_the_probability_of_failure_is_not_that_of_a_new_unit_after_an_imperfect_overhaul():
    with pytest.raises(dm.InputError, match="does not start with a new unit"):
        dm.decide(SteadyOverhaul(400, 100, max_failure_probability=0.1), LIFE)
    assert dm.decide(SteadyOverhaul(400, 100), LIFE).failure_probability is None
    for kind in (Overhaul, Mended):
        capped = dm.decide(kind(3800, 30000, max_failure_probability=0.01), LIFE)
        assert capped.choice["interval"] == pytest.approx(30 * math.sqrt(-math.log(0.99)))


def test_an_input_that_moves_nothing_is_named():
    @dataclass(frozen=True)
    class Forgetful(Overhaul):
        crane_cost: float = dm.quantity("money", 0.0)
        at_night: bool = dm.quantity("flag", False)

    assert dm.decide(Forgetful(3800, 30000, min_interval=1, max_failure_frequency=1), LIFE).warnings == []
    for idle in ({"crane_cost": dm.between(5, 9)}, {"at_night": True}, {"downtime_cost": 9}, {"min_availability": 0.9}):
        (name,) = idle
        (warning,) = dm.decide(Forgetful(3800, 30000, **idle), LIFE).warnings
        assert warning.startswith(f"{name} is given, but changes nothing")
        with pytest.raises(AssertionError, match=f"{name} is given"):
            dm.testing.check_problem(Forgetful(3800, 30000, **idle))


def test_orders_caught_on_condition_are_priced_by_the_declared_events():
    from decimaint.fleet.inputs.circumstances import Circumstances

    priced = Circumstances(caught_share=0.25).priced(DeclaredOverhaul(100, 900, preventive_downtime=4))
    assert (priced.failure_cost, priced.failure_downtime) == (700, 1)
