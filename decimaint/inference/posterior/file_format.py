"""Writes and reads the fields of a posterior as a NetCDF file that ArviZ opens.

The draws and the records are NetCDF groups. All else is a description in JSON, in one attribute, and nothing is
pickled. A checksum covers both. A composite lifetime is described by its layout: its tree of parts, in names alone.
"""

from __future__ import annotations

import hashlib
import io
import json
import os
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from decimaint.core.arrays import Array
from decimaint.core.deferred import xr
from decimaint.core.errors import InputError
from decimaint.core.files import atomic_path
from decimaint.core.result import Json, strict_json
from decimaint.distributions.base import Distribution
from decimaint.distributions.derived.composites import Averaged, Competing, Composite
from decimaint.distributions.derived.scaled_hazard import ScaledHazard
from decimaint.distributions.derived.truncated import Truncated
from decimaint.distributions.families.family import Family
from decimaint.distributions.families.named import lifetime_family
from decimaint.inference.posterior.design import Design
from decimaint.inference.priors.defaults import DEFAULT_MARK
from decimaint.records import Lifetimes, Provenance
from decimaint.records.formats.text import read_bytes

FORMAT = 2
"""The newest version. Only a file with an ``Extension`` has it, so that every release opens all the others."""
_PLAIN_FORMAT = 1
_JSON_FIELDS = (
    "family",
    "time_unit",
    "priors",
    "prior_origins",
    "mle",
    "diagnostics",
    "evidence",
    "warnings",
    "weights",
    "is_repair_process",
)
"""The fields that go into the description as they are."""
_RECORD_ARRAYS = ("lower", "upper", "entry", "count", "group", "covariates", "mode")


class Extension(NamedTuple):
    """What a subclass of the posterior saves beside the common fields."""

    kind: str
    about: Json
    groups: Mapping[str, xr.Dataset]


def as_dataset(table: pd.DataFrame) -> xr.Dataset:
    """Return a table of numbers and flags as a group of an ``Extension``."""
    return xr.Dataset({name: ("row", column.to_numpy(float)) for name, column in table.items()})


def as_table(dataset: xr.Dataset) -> pd.DataFrame:
    """Return such a group as a table again, with every column as floats."""
    return pd.DataFrame({name: column.to_numpy() for name, column in dataset.items()})


def variable_name(parameter: str) -> str:
    """Return the name of a parameter in ArviZ and in a file, where a slash or a null would end it."""
    return parameter.replace("/", "%2F").replace("\0", "%00")


def _checksum(description: str, groups: Mapping[str, xr.Dataset]) -> str:
    digest = hashlib.sha256(description.encode())
    for _, group in sorted(groups.items()):
        for name in sorted(map(str, group.data_vars)):
            digest.update(group[name].to_numpy().astype("<f8").tobytes())
    return digest.hexdigest()


def _layout_of(lifetime: Distribution) -> Json:
    if isinstance(lifetime, Composite):
        layout: Json = {"parts": {name: _layout_of(part) for name, part in lifetime.parts.items()}}
        if isinstance(lifetime, Averaged):
            layout["label"] = lifetime.label
        return layout
    if isinstance(lifetime, ScaledHazard):
        return {"share_of": _layout_of(lifetime.base)}
    if isinstance(lifetime, Truncated):
        return {**_layout_of(lifetime.base), "bounds": [lifetime.lower_bound, lifetime.upper_bound]}
    if isinstance(lifetime, Family) and type(lifetime).__module__.startswith("decimaint."):
        first_draw = {name: np.ravel(values)[0] for name, values in lifetime.parameters.items()}
        return {"family": lifetime.family, "example": first_draw}
    raise InputError(
        f"A file cannot hold {type(lifetime).__name__}, which is not one of the named families. Save posterior.draws "
        "with xarray, or pickle the posterior."
    )


def _template_from(layout: Json) -> Distribution:
    if "parts" in layout:
        parts = {name: _template_from(part) for name, part in layout["parts"].items()}
        return Averaged(parts, label=layout["label"]) if "label" in layout else Competing(parts)
    if "share_of" in layout:
        return ScaledHazard(_template_from(layout["share_of"]), 1.0)
    family = lifetime_family(layout["family"])(**layout["example"])
    if "bounds" not in layout:
        return family
    low, high = layout["bounds"]  # JSON holds an infinite bound as null
    low = -np.inf if low is None else low
    high = np.inf if high is None else high
    return family.truncated(low, high)


def _observed_data(records: Lifetimes) -> xr.Dataset:
    variables = {}
    for name in _RECORD_ARRAYS:
        values = getattr(records, name)
        if values is not None:
            variables[name] = ("row", "column")[: values.ndim], values
    return xr.Dataset(variables)


def write_fields(
    path: str | os.PathLike[str],
    fields: Mapping[str, Any],
    groups: Mapping[str, xr.Dataset],
    extension: Extension | None = None,
) -> None:
    """Write a posterior, given its ``fields`` by name and its draws as ArviZ ``groups``."""
    groups = {name: group.copy() for name, group in groups.items()}
    about = {name: fields[name] for name in _JSON_FIELDS} | {
        "template": None,
        "modes": [],
        "variables": list(fields["arrays"]),
        "design": asdict(fields["design"]),
        "sources": list(map(asdict, fields["sources"])),
    }
    if fields["template"] is not None:
        about["template"] = _layout_of(fields["template"])
    if fields["records"] is not None:
        about["modes"] = fields["records"].modes
        groups["observed_data"] = _observed_data(fields["records"])
    if extension:
        about["extension"] = {"kind": extension.kind, "about": extension.about}
        groups |= extension.groups
    description = json.dumps(strict_json(about))
    groups["posterior"].attrs = {
        "decimaint_format": FORMAT if extension else _PLAIN_FORMAT,
        "decimaint": description,
        "decimaint_checksum": _checksum(description, groups),
    }
    with atomic_path(path) as scratch:
        xr.DataTree.from_dict(groups).to_netcdf(scratch, engine="h5netcdf")


def _read_checked(path: str | os.PathLike[str]) -> tuple[Json, dict[str, xr.Dataset]]:
    """Return the description and the groups of a file, once its format and its checksum are found right."""
    name = Path(path).name
    content = read_bytes(path)
    damaged = f"{name} is damaged, or is not a saved posterior. Restore it from a copy, or fit and save it again."
    try:
        with xr.open_datatree(io.BytesIO(content), engine="h5netcdf") as tree:
            groups = {str(key): child.to_dataset().load() for key, child in tree.children.items()}
        attributes = groups["posterior"].attrs
        version = int(attributes.get("decimaint_format", 0))
    except Exception as error:  # HDF5 reports damage as nearly any type
        raise InputError(damaged) from error
    if not version:
        raise InputError(
            f"{name} was not saved by decimaint. Open it with ArviZ, and pass that to from_inference_data."
        )
    description = str(attributes.get("decimaint"))
    newest = FORMAT if '"extension"' in description else _PLAIN_FORMAT
    if version > newest:
        raise InputError(f"{name} has format {version}, and this release reads up to {newest}. Upgrade decimaint.")
    if attributes.get("decimaint_checksum") != _checksum(description, groups):
        raise InputError(damaged)
    return json.loads(description), groups


def _upgraded(about: Json, observed: Mapping[str, Array]) -> Json:
    """Return the description with the keys that the earliest files lack, worked out from what they hold."""
    origins = {}
    for name, words in about["priors"].items():
        origins[name] = "default" if words.endswith(DEFAULT_MARK) else "given"
    # Only a repair process has fewer units than rows.
    units = about["evidence"].get("units", np.inf)
    is_process = bool(about["family"] and observed and units < observed["count"].sum())
    implied = {"prior_origins": origins, "is_repair_process": is_process, "weights": {}, "modes": [], "template": None}
    return implied | about


def _provenance_from(source: Json) -> Provenance:
    notes, warnings = tuple(source["notes"]), tuple(source["warnings"])
    return Provenance(source["name"], source["sha256"], notes, warnings, source.get("taken", ""), source.get("as_of"))


def _draws_of(parameter: str, groups: Mapping[str, xr.Dataset]) -> Array:
    variable = variable_name(parameter)
    draws = groups["posterior"]
    if variable in draws:
        return draws[variable].to_numpy()
    return np.full((draws.sizes["chain"], draws.sizes["draw"]), groups["constant_data"][variable].item())


def read_fields(path: str | os.PathLike[str]) -> tuple[dict[str, Any], Extension | None]:
    """Return the common fields of the posterior in a file, by name, and whatever else the file holds."""
    about, groups = _read_checked(path)
    observed: Json = {str(name): column.to_numpy() for name, column in groups.get("observed_data", {}).items()}
    about = _upgraded(about, observed)
    fields = {name: about[name] for name in _JSON_FIELDS} | {
        "sources": tuple(map(_provenance_from, about["sources"])),
        "arrays": {parameter: _draws_of(parameter, groups) for parameter in about["variables"]},
        "design": Design(**about["design"]),
        "sampler_statistics": groups.get("sample_stats"),
    }
    if about["template"]:
        fields["template"] = _template_from(about["template"])
    if observed:
        fields["records"] = Lifetimes(**observed, modes=about["modes"])
    if "extension" in about:
        return fields, Extension(**about["extension"], groups=groups)
    return fields, None
