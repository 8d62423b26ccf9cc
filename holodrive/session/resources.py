"""The files, cameras and screens that a session names."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from holodrive.files.paths import is_yaml
from holodrive.session.model import Settings
from holodrive.session.origins import join_key


def named_resources(session: Settings) -> dict[str, str]:
    """Each absolute path, camera:NAME and screen:NAME, by dotted key. Nothing is opened.

    Built-in patterns and profiles are not resources.
    """
    names: dict[str, object] = {}
    for key, value in _leaves(session):
        source = key.startswith("source.") and key.endswith(".input")
        if isinstance(value, Path) or source or (key == "device.profile" and is_yaml(value)):
            names[key] = value
    return {key: str(name) for key, name in names.items() if not str(name).startswith("pattern:")}


def _leaves(data: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(data, Settings):
        data = {name: value for name, value in data if value is not None}
    if not isinstance(data, dict | tuple):
        yield key, data
        return
    for name, value in data.items() if isinstance(data, dict) else enumerate(data):
        yield from _leaves(value, join_key(key, name))
