"""Every export says what it is, describes each of its arguments, and has an example that runs."""

import inspect
import re

import pytest

import decimaint as dm
from decimaint import records, testing

EXPORTS = {
    f"{module.__name__}.{name}": export
    for module in (dm, records, testing)
    for name in module.__all__
    if (inspect.isfunction(export := getattr(module, name)) or inspect.isclass(export))
    and export.__module__.startswith("decimaint")
}


def undescribed(function, text):
    names = [name for name in inspect.signature(function).parameters if name not in ("self", "cls")]
    return [name for name in names if not name.startswith("_") and not re.search(rf"\b{name}\b", text)]


def is_built_by_users(export):
    returned = (dm.Decision, dm.Posterior, dm.Draws, records.Table)
    has_fields = hasattr(export, "__dataclass_fields__")
    return has_fields and not issubclass(export, returned) and not hasattr(export, "to_dict")


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_has_a_numpydoc_docstring(name):
    export = EXPORTS[name]
    text = export.__doc__ or ""
    assert "Examples\n" in text
    assert ">>>" in text
    if inspect.isfunction(export) or is_built_by_users(export):
        inherited = dm.IntervalPolicy.__doc__ if "**limits" in text else ""
        assert re.search(r"(Parameters|Attributes)\n", text)
        assert undescribed(export, re.split(r"Parameters\n|Attributes\n", text, maxsplit=1)[1] + inherited) == []


@pytest.mark.parametrize("name", [name for name, export in EXPORTS.items() if inspect.isclass(export)])
def test_methods_describe_their_arguments(name):
    methods = inspect.getmembers(EXPORTS[name], inspect.isfunction)
    faults = {
        method: undescribed(function, inspect.getdoc(function) or "") if inspect.getdoc(function) else "no docstring"
        for method, function in methods
        if not method.startswith("_") and function.__module__.startswith("decimaint")
    }
    assert {method: fault for method, fault in faults.items() if fault} == {}
