"""The one place that knows ArviZ 0.23 holds results as ``InferenceData`` and ArviZ 1 as a ``DataTree``."""

import warnings
from collections.abc import Mapping
from typing import Any

import xarray as xr


def import_arviz() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces version 1 on import
        import arviz
    return arviz


def _has_inference_data(arviz: Any) -> bool:
    return arviz.__version__.startswith("0.")


def from_groups(groups: Mapping[str, xr.Dataset]) -> Any:
    """What the installed ArviZ's functions take."""
    arviz = import_arviz()
    return arviz.InferenceData(**groups) if _has_inference_data(arviz) else xr.DataTree.from_dict(dict(groups))


def group_of(results: Any, name: str) -> xr.Dataset | None:
    """One group of an ``InferenceData`` or a ``DataTree``."""
    if isinstance(results, xr.DataTree):
        return results[name].to_dataset() if name in results.children else None
    group = getattr(results, name, None)
    return group if isinstance(group, xr.Dataset) else None
