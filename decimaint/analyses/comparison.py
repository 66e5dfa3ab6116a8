"""Several replacement policies ranked on one posterior."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from decimaint.core.arrays import credible_interval
from decimaint.core.errors import InputError
from decimaint.core.result import Result
from decimaint.decisions.decide import decide
from decimaint.decisions.decision import share_of_best
from decimaint.distributions.sampling import monte_carlo_error
from decimaint.policies.decision import IntervalDecision
from decimaint.policies.policy import IntervalPolicy


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """Each policy at its own best choice. Policies that tie under a draw share it."""

    decisions: dict[str, IntervalDecision]
    warnings: list[str] = field(init=False)

    def __post_init__(self) -> None:
        warnings = (warning for decision in self.decisions.values() for warning in decision.warnings)
        object.__setattr__(self, "warnings", list(dict.fromkeys(warnings)))

    @property
    def best(self) -> str:
        """The name of the policy with the lowest expected cost."""
        return self._ranking[0]["policy"]

    def summary(self) -> pd.DataFrame:
        """The policies, cheapest first, with each one's probability of being cheapest."""
        columns = ("expected_cost_rate", "low", "high", "probability_cheapest")
        rows = {
            row["policy"]: {"interval": row["choice"]["interval"], **{key: row[key] for key in columns}}
            for row in self._ranking
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("policy")

    @property
    def _case(self) -> dict[str, Any]:
        return next(iter(self.decisions.values()))._case

    @cached_property
    def _ranking(self) -> list[dict[str, Any]]:
        losses = np.array(np.broadcast_arrays(*(decision._losses for decision in self.decisions.values())))
        rows = []
        for (name, decision), loss, cheapest in zip(self.decisions.items(), losses, share_of_best(losses), strict=True):
            low, _, high = credible_interval(loss)
            rows.append(
                {
                    "policy": name,
                    "choice": decision.choice,
                    "expected_cost_rate": decision.expected_cost_rate,
                    "low": low,
                    "high": high,
                    "probability_cheapest": float(cheapest.mean()),
                    "monte_carlo_error": {"probability_cheapest": monte_carlo_error(cheapest)},
                }
            )
        return sorted(rows, key=lambda row: row["expected_cost_rate"])

    def _figures(self) -> dict[str, Any]:
        return {**self._case, "policies": self._ranking}

    def _headline(self) -> str:
        return f"{self.best!r} is the cheapest of {len(self.decisions)}"


def policy_names(policies: Sequence[Any]) -> list[str]:
    """Each one's kind, with its position where a kind is repeated."""
    kinds = [policy.kind for policy in policies]
    return [kind if kinds.count(kind) == 1 else f"{kind} {number}" for number, kind in enumerate(kinds, 1)]


def compare_policies(
    policies: Sequence[IntervalPolicy] | Mapping[str, IntervalPolicy],
    posterior: Any,
    *,
    seed: int = 0,
    time_unit: str | None = None,
) -> Comparison:
    """Decide each policy on the same draws and rank them. A mapping gives the policies names."""
    listed = (
        list(policies.values())
        if isinstance(policies, Mapping)
        else list(policies)
        if isinstance(policies, Sequence)
        else []
    )
    if len(listed) < 2 or not all(isinstance(policy, IntervalPolicy) for policy in listed):
        raise InputError("Give a list of at least two replacement policies to compare.")
    if len({policy._discount_rate for policy in listed}) > 1:
        raise InputError("The policies have different discount rates, so their costs cannot be compared. Use one rate.")
    names = list(policies) if isinstance(policies, Mapping) else policy_names(listed)
    return Comparison(
        {
            name: decide(policy, posterior, seed=seed, time_unit=time_unit)
            for name, policy in zip(names, listed, strict=True)
        }
    )
