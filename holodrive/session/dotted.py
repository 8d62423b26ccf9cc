"""Dotted keys, such as algorithm.seed, as the nested patches that they stand for."""

from collections.abc import Mapping
from typing import Any

from holodrive.errors import InputError


def nested(key: str, value: Any) -> dict[str, Any]:
    first, *rest = key.split(".")
    for name in reversed(rest):
        value = {name: value}
    return {first: value}


def combine(earlier: dict[Any, Any], later: Mapping[Any, Any], key: str) -> None:
    """Like a merge patch, except that nulls are kept: they have yet to be applied."""
    for name, value in later.items():
        if not isinstance(value, Mapping):
            earlier[name] = value
        elif earlier.setdefault(name, {}) is None:
            remedy = "Reset its keys one by one instead."
            raise InputError(f"An earlier key makes the whole of '{name}' null. {remedy}", key)
        else:
            if not isinstance(earlier[name], dict):  # A map's path, which now gets a unit.
                earlier[name] = {"file": earlier[name]}
            combine(earlier[name], value, key)
