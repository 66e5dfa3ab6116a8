"""What all results share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from decimaint.core.layout import BLOCKS

Json = dict[str, Any]
"""Named figures, on their way to JSON."""
FORMAT = 1
"""The version of the JSON results and of a saved plan."""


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
    def sentences(self) -> list[str]:
        """The result in a planner's words, the answer first."""

    @abstractmethod
    def json_fields(self) -> Json:
        """The figures of ``to_dict``, which may still hold arrays and infinities."""

    @abstractmethod
    def headline(self) -> str:
        """A few words for the ``repr``."""

    @property
    def case(self) -> Json:
        """The group and covariates that the result is for, if it is for any."""
        return {}

    def rendered(self, style: str) -> str:
        """The sentences, warnings and table, in the ``style`` "text" or "html"; "brief" leaves the details out."""
        return BLOCKS[style](self, self.warnings)

    def brief_sentences(self) -> list[str]:
        """Those that a command prints by default: the answer, and what was read."""
        return self.sentences()

    def printed_table(self) -> pd.DataFrame:
        """The part of the summary that is printed."""
        return self.summary()

    def to_dict(self) -> Json:
        """The figures and warnings, ready for ``json.dumps``."""
        return strict_json({**self.json_fields(), "warnings": self.warnings})

    def __repr__(self) -> str:
        doubts = f"; {len(self.warnings)} warning{'s' * (len(self.warnings) > 1)}" if self.warnings else ""
        return f"<{type(self).__name__}: {self.headline()}{doubts}>"

    def __str__(self) -> str:
        return self.rendered("text")

    def _repr_html_(self) -> str:
        return self.rendered("html")
