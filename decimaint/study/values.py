"""The types of what a study file holds. They are apart from the schema, which is slow to import."""

from typing import Any, TypeAlias

Toml: TypeAlias = Any
"""A value from a study file, whose type is still to be checked."""
TomlTable: TypeAlias = dict[str, Toml]
