"""Priors fitted to an expert's table of fractiles.

A fractile, or quantile, is a value with the probability that the truth lies below it. The rows at probability 0 and 1
are the expert's bounds, and the others are the inner rows.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from decimaint.core.arrays import Array
from decimaint.core.errors import InputError
from decimaint.core.result import Json, Result
from decimaint.core.units import conversion, parse_unit, same_unit
from decimaint.core.words import duration, how_often, number
from decimaint.distributions import FAMILIES, Family, Normal, Truncated, Uniform, Weibull3, family_named
from decimaint.distributions.flexible.life import Flexible
from decimaint.elicitation.fitting import fit_cdf
from decimaint.records import Fractiles, Reading, Source, read_fractiles

_POOR_FIT = 0.1
"""A prior that misses one of the expert's probabilities by more than this gets a warning."""
_UNFITTABLE: dict[type[Family], str] = {
    Weibull3: "Fractiles cannot be fitted with weibull3. Give a row at probability 0 for the threshold.",
    Flexible: 'Fractiles cannot be fitted with flexible, which is for lives. Use "auto", or name a family.',
}


@dataclass(frozen=True, eq=False, repr=False)
class FractilePrior(Truncated, Result):
    """A fitted distribution, cut at the expert's bounds. Its parameters are attributes, such as ``prior.shape``.

    ``r_squared`` is that of the regression for Weibull, Fréchet and lognormal, and that of the CDF for the others.

    Attributes
    ----------
    base : Distribution
        The fitted distribution before truncation.
    lower_bound, upper_bound : float
        Where it is truncated.
    r_squared : float
        The quality of the fit.
    fractiles : Fractiles
        The table that it was fitted to.
    warnings : sequence of str
        What to know before relying on the fit.

    Examples
    --------
    >>> prior = fit_fractiles({0.1: 39, 0.5: 58, 0.9: 85}, family="lognormal")
    >>> round(prior.median, 1)
    57.7
    """

    base: Family
    r_squared: float
    fractiles: Fractiles
    warnings: list[str] = field(default_factory=list)
    _event: str = "an event"
    """What happens at its rate, if it is one."""

    @property
    def family(self) -> str:
        """The name of the fitted family."""
        return self.base.family

    @property
    def probability_error(self) -> float:
        """The root mean square of achieved less asked probabilities, which is comparable across families."""
        probabilities, values = _inner_rows(self.fractiles)
        return float(np.sqrt(np.mean((self.cdf(values) - probabilities) ** 2)))

    @property
    def time_unit(self) -> str | None:
        """The unit of age that the values are in, or are per, if their table named one."""
        return self.fractiles.time_unit

    def in_unit(self, time_unit: str) -> FractilePrior:
        """Return the same prior for times, or rates, in another unit.

        Parameters
        ----------
        time_unit : str
            The new unit, such as "days".
        """
        if self.time_unit is None or same_unit(self.time_unit, time_unit):
            return self
        table_unit = parse_unit(self.time_unit)
        factor = conversion(table_unit, time_unit) if table_unit else None
        if factor is None:
            raise InputError(
                f"{self.fractiles.provenance.name} is in {self.time_unit}, which cannot be converted to "
                f"{time_unit!r}. Use one unit."
            )
        if self.fractiles.is_rate:
            factor = 1 / factor
        fractiles = replace(self.fractiles, values=self.fractiles.values * factor, time_unit=time_unit)
        return replace(_fit(fractiles, type(self.base)), warnings=self.warnings)

    def __getattr__(self, name: str) -> Any:
        # While a prior is being unpickled it has no base yet, and asking for one would come back here.
        if "base" in vars(self) and name in self.base.parameters:
            return self.base.parameters[name]
        raise AttributeError(f"FractilePrior has no attribute {name!r}")

    def summary(self) -> pd.DataFrame:
        """Return a table of the probability asked for at each value, and the one that the prior achieves."""
        values = self.fractiles.values
        table = {"asked": self.fractiles.probabilities, "achieved": self.cdf(values)}
        return pd.DataFrame(table, index=pd.Index(values, name="value"))

    def json_fields(self) -> Json:
        return {
            "family": self.family,
            "parameters": self.parameters,
            "bounds": self.support,
            "r_squared": self.r_squared,
            "probability_error": self.probability_error,
            "fractiles": self.summary().reset_index().to_dict("records"),
        }

    def headline(self) -> str:
        return repr(self)

    def __repr__(self) -> str:
        is_uncut = np.isinf([self.lower_bound, self.upper_bound]).all()
        distribution = repr(self.base) if is_uncut else Truncated.__repr__(self)
        return f"{distribution}, fitted with R² {self.r_squared:.3f}"

    def sentences(self) -> list[str]:
        return [
            *self.brief_sentences(),
            f"The prior is {self!r}.",
            f"Its probabilities miss the expert's by {self.probability_error:.3f} (root mean square).",
        ]

    def brief_sentences(self) -> list[str]:
        low, high = self.quantile([0.05, 0.95])
        expected = f"{number(low)} to {duration(high, self.time_unit)}"
        if self.fractiles.is_rate:
            expected = f"{self._event} {how_often([low, high], self.time_unit)}"
        return [f"From {self.fractiles.provenance.name}: the expert expects {expected}, with 90% probability."]


def fit_fractiles(
    table: Source | dict[Any, float],
    family: str = "weibull",
    *,
    time_unit: str | None = None,
    **reading: Unpack[Reading],
) -> FractilePrior:
    """Fit a prior to a file or DataFrame with the columns ``probability`` and ``value``, or to {probability: value}.

    With the probability pᵢ at the value xᵢ, the Weibull, Fréchet and lognormal fits minimise Σ (g(pᵢ) − a − b·ln xᵢ)²,
    where g is ln(−ln(1 − p)), −ln(−ln p) and the standard normal quantile in turn. The other families minimise
    Σ (F(xᵢ) − pᵢ)². Rows at probability 0 and 1 are bounds: they take no part in the fit, and the prior is cut there.

    ``family="auto"`` takes the family with the least ``probability_error``. Values that name a unit are converted to
    ``time_unit``, or else to that of the fit they are used in.

    Parameters
    ----------
    table : path, DataFrame or dict
        The fractiles that the expert gave.
    family : str
        The family to fit, or "auto".
    time_unit : str, optional
        The unit of the prior.
    **reading
        Options that settle what a file leaves open, such as ``columns``, ``sheet`` and ``decimal``.

    Returns
    -------
    FractilePrior
        The fitted distribution, with the quality of the fit.

    References
    ----------
    Garthwaite, P. H., Kadane, J. B. and O'Hagan, A. (2005). Statistical methods for eliciting probability
    distributions. Journal of the American Statistical Association 100(470), 680-701.

    Examples
    --------
    >>> fit_fractiles({"10%": 39, "1/2": 58, 0.9: 85}, family="lognormal")
    LogNormal(median=57.717, sigma=0.303999), fitted with R² 1.000
    """
    named = None if family == "auto" else family_named(family)
    if named in _UNFITTABLE:
        raise InputError(_UNFITTABLE[named])
    fractiles = read_fractiles(table, time_unit=time_unit, **reading)
    prior = _fit(fractiles, named) if named else _closest_fit(fractiles)
    prior.warnings.extend(fractiles.provenance.warnings)
    achieved = prior.cdf(fractiles.values)
    gaps = np.abs(achieved - fractiles.probabilities)
    if gaps.max() > _POOR_FIT:
        worst = gaps.argmax()
        remedy = 'Try family="auto".' if named else "Review that row with the expert."
        prior.warnings.append(
            f"The {prior.family} prior fits {fractiles.provenance.name} poorly: the expert gave "
            f"{fractiles.probabilities[worst]:.0%} below {fractiles.values[worst]:g}, and the prior gives "
            f"{achieved[worst]:.0%}. {remedy}"
        )
    return prior


def as_prior_of_rates(prior: FractilePrior, is_failure_rate: bool, time_unit: str | None) -> FractilePrior:
    """Return the prior as that of a failure rate or else of a repair time, so that its sentences can say so."""
    fractiles = prior.fractiles
    if prior.time_unit is None:
        fractiles = replace(fractiles, time_unit=time_unit, is_rate=is_failure_rate)
    return replace(prior, fractiles=fractiles, _event="a failure")


def _closest_fit(fractiles: Fractiles) -> FractilePrior:
    """Return the fit with the least probability error, among the families that can take the table."""
    fits = []
    refusals = []
    for family in FAMILIES.values():
        try:
            fits.append(_fit(fractiles, family))
        except InputError as refusal:
            refusals.append(refusal)
    if not fits:
        raise refusals[0]
    # Exact fits tie, and then the first family wins rather than rounding noise.
    return min(fits, key=lambda fit: round(fit.probability_error, 6))


def _inner_rows(fractiles: Fractiles) -> tuple[Array, Array]:
    """Return the probabilities and the values of the rows that are not bounds."""
    is_inner = (fractiles.probabilities > 0) & (fractiles.probabilities < 1)
    return fractiles.probabilities[is_inner], fractiles.values[is_inner]


def _fit(fractiles: Fractiles, family: type[Family]) -> FractilePrior:
    """Return the family's fit to the inner rows, cut at the bounds."""
    name = fractiles.provenance.name
    probabilities, values = _inner_rows(fractiles)
    needed = len(family.parameter_names())
    if len(values) < needed:
        raise InputError(
            f"{name} has {len(values)} rows with a probability between 0 and 1. A {family.family} prior needs "
            f"at least {needed}: ask for more fractiles."
        )
    if values[0] <= 0 and family not in (Normal, Uniform):
        raise InputError(
            f"{name} gives the value {values[0]:g} at probability {probabilities[0]:g}, but a {family.family} prior "
            "is positive. Correct the row, or use the normal or uniform family."
        )
    fitted, r_squared = fit_cdf(family, probabilities, values)
    low = fractiles.values[0] if fractiles.probabilities[0] == 0 else -np.inf
    high = fractiles.values[-1] if fractiles.probabilities[-1] == 1 else np.inf
    return FractilePrior(fitted, float(low), float(high), r_squared, fractiles)
