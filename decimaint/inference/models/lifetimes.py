"""Fits a lifetime to records, by choosing the model that the options ask for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from numpy.typing import ArrayLike

from decimaint.core.errors import InputError
from decimaint.core.progress import progress
from decimaint.distributions import lifetime_family
from decimaint.distributions.conversion import Uncertain
from decimaint.inference.engines.sample import Sampling
from decimaint.inference.models.arrays import as_records, events_may_come_second
from decimaint.inference.models.averaged import AveragedFit
from decimaint.inference.models.by_mode import ModeFit, averaged_by_mode, check_has_modes
from decimaint.inference.models.choosing import one_fit
from decimaint.inference.models.groups.fit import SPREADS, PooledLifetimeFit
from decimaint.inference.models.options import check_has_table
from decimaint.inference.posterior.posterior import Posterior
from decimaint.inference.priors.composite import composite_priors
from decimaint.inference.priors.defaults import in_time_unit
from decimaint.records import Reading, Source, read_lifetimes


@events_may_come_second
@progress("Fitting lifetimes")
def fit_lifetimes(
    records: Source | None = None,
    family: str | Sequence[str] | ArrayLike = "weibull",
    *,
    events: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    priors: Mapping[str, Uncertain] | None = None,
    by_mode: bool = False,
    by: str | Sequence[str] | None = None,
    covariates: Sequence[str] = (),
    sampler: str = "auto",
    draws: int = 4000,
    seed: int = 0,
    time_unit: str | None = None,
    **reading: Unpack[Reading],
) -> Posterior:
    """Update priors on a lifetime with exact, censored and left-truncated (late-entry) records.

    The posterior is the prior times the likelihood of every row. For the density f and the survival function S, a row
    contributes f(t)/S(entry) if it failed at t, and otherwise (S(lower) − S(upper))/S(entry), as in Meeker and Escobar.

    A flexible life is a Bayesian model average over its curves (Hoeting et al.). Several families are weighted in
    proportion to exp(elpd), their leave-one-out predictive density, which Yao et al. call pseudo-BMA.

    Parameters
    ----------
    records : path, DataFrame, dict or array
        The ages of failed and censored units: a table, or the ages alone.
    family : str or list of str
        The lifetime family, such as "weibull" or "weibull3". "flexible" averages over a library of curves with early
        failures, plateaus and humps. Several families are averaged, by how well each predicts.
    events : array, optional
        For ages alone: 1 or True where the unit failed, and 0 or False where it was still running. As in lifelines, it
        may be the second argument, and without it every unit failed.
    entry : array, optional
        For ages alone: the age at which each unit came under observation.
    priors : mapping, optional
        Maps a parameter to a distribution, or to a number if it is known; the rest get defaults. A shape may also
        be "general", for equipment that may not wear out, or a plan's ``learned_prior``.
    by_mode : bool
        Fit a lifetime to each failure mode in the records' ``mode`` column, and let them compete. A prior for one mode
        or family is named as in "wear.shape".
    by : str or list of str, optional
        A column whose groups are partially pooled, or several whose combinations are.
    covariates : sequence of str, optional
        Columns that act on the scale.
    sampler : str
        "quadrature", "nuts", or "auto" for quadrature wherever it applies and importance sampling for groups.
    draws : int
        The total over all chains.
    seed : int
        Makes the draws repeatable.
    time_unit : str, optional
        The unit of the times, such as "days".
    **reading
        Options that settle what a file leaves open, such as ``columns``, ``sheet`` and ``decimal``.

    Returns
    -------
    Posterior
        Draws of the family's parameters.

    References
    ----------
    Hoeting, J. A., Madigan, D., Raftery, A. E. and Volinsky, C. T. (1999). Bayesian model averaging: a tutorial.
    Statistical Science 14(4), 382-417.

    Meeker, W. Q. and Escobar, L. A. (1998). Statistical Methods for Reliability Data. Wiley.

    Yao, Y., Vehtari, A., Simpson, D. and Gelman, A. (2018). Using stacking to average Bayesian predictive
    distributions. Bayesian Analysis 13(3), 917-1007.

    Examples
    --------
    >>> life = fit_lifetimes({"time": [31, 42, 55, 60], "event": [1, 1, 1, 0], "count": [1, 1, 1, 5]})
    >>> round(life.mle["shape"], 2)
    3.08
    >>> life = fit_lifetimes([31, 42, 55, 60], [1, 1, 1, 0], family="lognormal")
    >>> sorted(life.b_life(10))
    ['high', 'low', 'median']
    """
    records = as_records(records, events, entry)
    names: Sequence[Any] = family if isinstance(family, list | tuple) else [family]
    families = list(dict.fromkeys(map(lifetime_family, names)))
    if not families:
        raise InputError('family is an empty list. Give one such as "weibull", or several to average over.')
    sampling = Sampling(sampler, draws, seed)
    check_has_table(records, {**reading, "by": by, "covariates": covariates, "by_mode": by_mode})
    lifetimes = None
    modes = []
    if records is not None:
        lifetimes = read_lifetimes(records, by, covariates, time_unit, **reading)
        time_unit = lifetimes.time_unit or time_unit
        if by_mode:
            check_has_modes(lifetimes)
            modes = list(lifetimes.failures_by_mode)
    spreads = SPREADS if by else ()
    given, time_unit = in_time_unit(composite_priors(priors, families, modes, spreads), time_unit)

    first, *others = families
    if lifetimes is not None and (lifetimes.groups or lifetimes.covariate_names):
        if by_mode or others:
            raise InputError(
                "Groups and covariates cannot go with by_mode or several families. Fit each mode with the modes "
                "option, choose the group, and join the fits with competing."
            )
        return PooledLifetimeFit(first, lifetimes, given, sampling, time_unit).posterior()
    if others:
        fit = AveragedFit(families, lifetimes, given, sampling, time_unit)
        return averaged_by_mode(fit) if modes else fit.posterior()
    if modes:
        return ModeFit(first, lifetimes, given, sampling, time_unit).posterior()
    return one_fit(first, lifetimes, given, sampling, time_unit).posterior()
