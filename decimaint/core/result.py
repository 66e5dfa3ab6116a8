"""What all results share. The reporting layer registers their wording, so that results need not import it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd

FORMAT = 1
"""The version of the JSON results and of a saved plan."""


@singledispatch
def sentences(result: Any) -> list[str]:
    """The result in a planner's words, the answer first."""
    raise TypeError(f"{type(result).__name__} is not a decimaint result.")


@singledispatch
def render(result: Any, style: str) -> str:
    """The sentences, warnings and table of a result, as "text" or "html"."""
    raise TypeError(f"{type(result).__name__} is not a decimaint result.")


def strict_json(value: Any) -> Any:
    """Plain Python values for JSON, which has no infinity: it becomes ``None``."""
    if isinstance(value, Mapping):
        return {str(key): strict_json(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [strict_json(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


class Result(ABC):
    """``print`` gives the answer in sentences, ``summary()`` a table and ``to_dict()`` strict JSON values."""

    warnings: list[str]

    @abstractmethod
    def summary(self) -> pd.DataFrame:
        """The figures as a table."""

    @abstractmethod
    def _figures(self) -> dict[str, Any]: ...

    @abstractmethod
    def _headline(self) -> str: ...

    def _shown(self) -> pd.DataFrame:
        """The part of the summary that is printed."""
        return self.summary()

    def to_dict(self) -> dict[str, Any]:
        """The figures and warnings, ready for ``json.dumps``."""
        return strict_json({**self._figures(), "warnings": self.warnings})

    def __repr__(self) -> str:
        doubts = f"; {len(self.warnings)} warning{'s' * (len(self.warnings) > 1)}" if self.warnings else ""
        return f"<{type(self).__name__}: {self._headline()}{doubts}>"

    def __str__(self) -> str:
        return render(self, "text")

    def _repr_html_(self) -> str:
        return render(self, "html")
