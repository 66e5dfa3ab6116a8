"""Draws from an analyst's own model, as a Posterior."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from decimaint.core.deferred import xr
from decimaint.core.errors import InputError, check_known, check_number, suggestion
from decimaint.distributions import lifetime_family
from decimaint.inference.arviz_versions import group_of
from decimaint.inference.design import Design, parameters_of
from decimaint.inference.nuts import diagnose
from decimaint.inference.posterior import Posterior


def from_inference_data(
    results: Any,
    family: str | None = "weibull",
    *,
    parameters: Mapping[str, str | float] | None = None,
    time_unit: str | None = None,
) -> Posterior:
    """Take an ``InferenceData``, a ``DataTree`` or a Dataset of chains and draws.

    ``parameters`` maps a parameter of the family to the variable that holds it, or to a known number. With
    ``family=None`` the parameters are ``failure_rate`` and ``mttr``. One further dimension becomes the groups.
    """
    draws = results if isinstance(results, xr.Dataset) else group_of(results, "posterior")
    if draws is None or not {"chain", "draw"} <= set(draws.dims):
        raise InputError("The results hold no posterior with chain and draw dimensions. Pass what pm.sample returns.")
    family = lifetime_family(family).family if family else None
    names = parameters_of(family)
    for name in parameters or {}:
        check_known(name, names, "parameter")
    chosen = {}
    shape = (draws.sizes["chain"], draws.sizes["draw"])
    for name in names:
        source = (parameters or {}).get(name, name)
        if not isinstance(source, str):
            chosen[name] = xr.DataArray(np.full(shape, check_number(source, name)), dims=("chain", "draw"))
        elif source in draws:
            chosen[name] = draws[source].transpose("chain", "draw", ...).astype(float)
        else:
            raise InputError(
                f"The posterior has no variable {source!r} for {name}. {suggestion(source, map(str, draws.data_vars))} "
                "Name it, or give a known value, in parameters."
            )
        values = chosen[name].to_numpy()
        if not np.isfinite(values).all() or (name not in ("low", "mean") and values.min() <= 0):
            raise InputError(
                f"The draws of {name} must be finite and above 0. Check that the variable is not its logarithm."
            )
    further = {dimension for variable in chosen.values() for dimension in variable.dims[2:]}
    if len(further) > 1:
        raise InputError(f"The parameters vary over {sorted(map(str, further))}. Select so that one dimension is left.")
    statistics = None if results is draws else group_of(results, "sample_stats")
    statistics = (
        statistics[["diverging"]].drop_attrs() if statistics is not None and "diverging" in statistics else None
    )
    diagnostics, warnings = diagnose(xr.Dataset(chosen), statistics)
    return Posterior(
        family=family,
        time_unit=time_unit,
        diagnostics={"sampler": "external", "chains": shape[0], "draws": shape[0] * shape[1], **diagnostics},
        warnings=warnings,
        arrays={name: variable.to_numpy().copy() for name, variable in chosen.items()},
        design=Design([str(label) for dimension in further for label in draws[dimension].to_numpy()]),
        sampler_statistics=statistics,
    )
