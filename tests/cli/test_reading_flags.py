import pytest

import decimaint as dm
from decimaint.cli.reading import _columns


@pytest.mark.parametrize("name", ["position", "date", "status", "quantity"])
def test_a_flag_maps_several_headers_wherever_python_does(name):
    assert _columns([f"{name}=A", f"{name}=B"], "--columns") == {name: ["A", "B"]}


def test_any_other_name_is_mapped_once():
    with pytest.raises(dm.InputError, match="maps unit twice"):
        _columns(["unit=A", "unit=B"], "--columns")
