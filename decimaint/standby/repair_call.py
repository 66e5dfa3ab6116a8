"""``RepairCall`` chooses among a few ways of calling the repair crew for a standby pair."""

from __future__ import annotations

from dataclasses import dataclass

from decimaint.core.errors import check_known
from decimaint.decisions.draws import Draws
from decimaint.decisions.problem import Choice, Loss, choice_keys
from decimaint.standby.action import instruction_for
from decimaint.standby.decision import RepairCallDecision
from decimaint.standby.inputs import CrewInputs


@dataclass(frozen=True, eq=False, repr=False)
class RepairCall(CrewInputs[RepairCallDecision]):
    """Choose how soon to call the crew when the running unit of a cold standby pair fails.

    The crew starts after the action's delay D, or at once if the spare fails first, at T₁. Production stops for
    TI = max(0, min(D + TTR − T₁, TTR)). A calendar's travel time follows the call in either case, and adds to TTR.

    Under a multi-attribute utility an action scores E[w₁·u₁(TI) + w₂·u₂(C)], or the multiplicative form of that, with
    C = fixed_cost + λ·MTTR·repair_cost. Under money it costs standing_cost + callout_cost·N + downtime_cost·T a year,
    where N is the number of call-outs and T the time down in a year.

    Parameters
    ----------
    actions : list of Action or mapping
        The ways of calling the crew.
    utility : Utility or mapping, optional
        Of the interruption and the cost. The best action has the highest expected utility.
    downtime_cost : float or distribution, optional
        Or the cost of an interruption per unit of time. The best action then has the lowest cost a year.
    repair_time : distribution or Posterior, optional
        To use in place of exponential repairs.

    References
    ----------
    Keeney, R. L. and Raiffa, H. (1976). Decisions with Multiple Objectives: Preferences and Value Tradeoffs. Wiley.

    Examples
    --------
    >>> import decimaint as dm
    >>> actions = [dm.Action("at once", 0, standing_cost=9000), dm.Action("next day", 24)]
    >>> dm.decide(RepairCall(actions, downtime_cost=500), {"failure_rate": 1e-3, "mttr": 6}, time_unit="hours").choice
    {'action': 'next day'}
    """

    kind = "repair_call"

    def loss(self, draws: Draws) -> Loss:
        losses = {name: self._loss_of(outcome) for name, outcome in self.outcomes(draws).items()}
        return lambda choice: losses[choice["action"]]

    def solve(self, draws: Draws) -> RepairCallDecision:
        choices = [{"action": action.name} for action in self.actions]
        return RepairCallDecision.among(self, draws, choices, self.loss(draws), self.criterion)

    def check_choice(self, choice: object) -> Choice:
        given = choice_keys(choice, ("action",), "a repair call")
        check_known(given.get("action"), [action.name for action in self.actions], "action")
        return given

    def advice(self, choice: Choice, time_unit: str | None) -> str:
        chosen = next(action for action in self.actions if action.name == choice["action"])
        return instruction_for(chosen, time_unit)
