"""Settings as the text of a session file."""

from pathlib import Path
from typing import Any

import yaml

from holodrive.files.paths import has_scheme
from holodrive.session.model import Settings
from holodrive.session.resources import named_resources


def session_text(session: Settings, folder: Path | None = None) -> str:
    """Files within `folder` are named from there, so that they can move with the session."""
    data = session.model_dump(exclude_none=True)
    for key, name in named_resources(session).items():
        if folder and not has_scheme(name) and Path(name).is_relative_to(folder):
            # The dot keeps a name such as "camera:0" a file's name.
            data = _with_value(
                data, key.split("."), f"./{Path(name).relative_to(folder).as_posix()}"
            )
    return yaml.dump(data, None, _Dumper, sort_keys=False, allow_unicode=True, width=2**30)


def _with_value(data: Any, key: list[str], value: str) -> Any:
    if not key:
        return value
    if isinstance(data, tuple):
        n = int(key[0])
        return (*data[:n], _with_value(data[n], key[1:], value), *data[n + 1 :])
    return {**data, key[0]: _with_value(data[key[0]], key[1:], value)}


class _Dumper(yaml.SafeDumper):
    """Writes lists of numbers on one line, and paths as text."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_data(self, data: Any) -> yaml.Node:
        if isinstance(data, tuple):
            inline = not any(isinstance(item, dict) for item in data)
            return self.represent_sequence("tag:yaml.org,2002:seq", data, flow_style=inline)
        if isinstance(data, str) and not data.isprintable():
            return self.represent_scalar("tag:yaml.org,2002:str", data, style='"')
        return super().represent_data(str(data) if isinstance(data, Path) else data)
