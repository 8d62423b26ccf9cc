"""The whole of a projection's settings."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self, TypeVar

from pydantic import PrivateAttr

from holodrive.errors import InputError
from holodrive.files.atomic import replacing
from holodrive.files.paths import has_scheme, is_yaml, require_file
from holodrive.session.document import load_document
from holodrive.session.dotted import combine, nested
from holodrive.session.model import Settings, Version, merge, written_out
from holodrive.session.origins import Origin, Origins, blaming, join_key, locating
from holodrive.session.resources import named_resources
from holodrive.session.settings import (
    AlgorithmSettings,
    BackendName,
    DeviceSettings,
    ImageSettings,
    OpticsSettings,
    OutputSettings,
    SourceSettings,
)
from holodrive.session.settings.algorithm import AlgorithmWord, BackendWord
from holodrive.session.values import relative_to
from holodrive.session.writing import session_text

_Keys = Mapping[str, Any] | None


class Session(Settings):
    """Frozen, validated settings. Every key is optional."""

    version: Version = 1
    """The version of the file format."""
    source: SourceSettings = SourceSettings()
    device: DeviceSettings = DeviceSettings()
    backend: BackendName = "auto"
    """What computes the holograms."""
    algorithm: AlgorithmSettings = AlgorithmSettings()
    image: ImageSettings = ImageSettings()
    optics: OpticsSettings = OpticsSettings()
    output: OutputSettings = OutputSettings()

    _origins: Origins = PrivateAttr(default_factory=dict)

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            version: Literal[1] = 1,
            source: str | PathLike[str] | SourceSettings | _Keys = None,
            device: str | PathLike[str] | DeviceSettings | _Keys = None,
            backend: BackendWord | None = None,
            algorithm: AlgorithmWord | AlgorithmSettings | _Keys = None,
            image: ImageSettings | _Keys = None,
            optics: OpticsSettings | _Keys = None,
            output: OutputSettings | _Keys = None,
        ) -> None: ...

    else:

        def __init__(self, /, **data: Any) -> None:
            with locating({}):
                super().__init__(**data)

    def __repr__(self) -> str:
        """Only what differs from the defaults."""
        given = self.model_dump(mode="json", exclude_defaults=True)
        text = ", ".join(f"{name}={value!r}" for name, value in given.items())
        return f"Session({text if len(text) <= 300 else text[:300] + '...'})"

    __str__ = __repr__

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Read a session file. Its paths are relative to it, and their files must exist."""
        session = read_session(cls(), Path(path))
        require_files(session)
        return session

    def patched(self, patch: Mapping[str, Any]) -> Self:
        """A copy with a JSON merge patch applied: None puts a key back to its default.

        Keys may be nested, or dotted as `--set` takes them: {"algorithm.seed": 3}.
        A new `source.input` drops the old layers and depth map, and new `source.layers` drop
        the old input. Paths are relative to the working folder. No file is touched.
        """
        return patch_session(self, _undotted(patch), {})

    def to_yaml(self) -> str:
        """The text of a session file that loads as an equal session, from any folder."""
        return session_text(self)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a session file, whole or not at all. Files in its folder are named from there."""
        if not is_yaml(str(path := Path(path))):
            raise InputError(f"Cannot save a session as {path}. End its name in .yaml.")
        with replacing(path) as temporary:
            temporary.write_text(session_text(self, path.absolute().parent), "utf-8")


AnySession = TypeVar("AnySession", bound=Session)

# What follows is for holodrive's own use. As methods, it would join Session's public interface.


def read_session(base: AnySession, path: Path) -> AnySession:
    """`Session.load`, without looking for the files that the session names."""
    data, origins = load_document(path)
    return patch_session(base, {} if data is None else data, origins, path.absolute().parent)


def patch_session(
    session: AnySession, patch: Any, origins: Origins, folder: Path | None = None
) -> AnySession:
    """`Session.patched`, where keys have `origins` and paths start at `folder`."""
    with locating(origins), relative_to(folder):
        changes = written_out(type(session), patch)
        if source := changes.get("source"):
            changes["source"] = _displaced(session.source, source) | source
    origins = {**_origins_after(session._origins, changes, origins), **origins}
    data = session.model_dump(exclude_unset=True)
    with locating(origins), relative_to(folder):
        patched = type(session)(**merge(data, _keeping_files(data, changes)))
    patched._origins = origins
    return patched


def errors_located(session: Session) -> AbstractContextManager[None]:
    """Head any error about a key with the file and line, or the flag, that set it."""
    return locating(session._origins)


def require_files(session: Session) -> None:
    """Refuse a session that names a missing file."""
    for key, name in named_resources(session).items():
        if not has_scheme(name):
            with errors_located(session), blaming(key):
                require_file(Path(name), folder_allowed=key == "source.input")


def _undotted(patch: Any) -> Any:
    if not isinstance(patch, Mapping) or not any("." in str(key) for key in patch):
        return patch
    whole: dict[str, Any] = {}
    with locating({}):
        for key, value in patch.items():
            combine(whole, written_out(Session, nested(str(key), value)), str(key))
    return whole


def _displaced(old: SourceSettings, source: Mapping[str, Any]) -> dict[str, None]:
    if isinstance(layers := source.get("layers"), list | tuple) and layers:
        return {"input": None, "depth": None, "hologram": None}
    with blaming("source.input"):
        new = SourceSettings(input=source.get("input")).input
    if new not in (None, old.input):
        return {"layers": None, "depth": None}
    return {}


def _keeping_files(data: Any, changes: Any) -> Any:
    """The changes, such that giving a unit to a map that was a plain path keeps its file."""
    if not isinstance(changes, Mapping):
        return changes
    if isinstance(data, Path):
        return {"file": data, **changes}
    known = data if isinstance(data, Mapping) else {}
    return {key: _keeping_files(known.get(key), value) for key, value in changes.items()}


def _origins_after(old: Origins, changes: Mapping[str, Any], origins: Origins) -> Origins:
    """The old origins that still hold. A changed key must not point to its old line."""
    changed = tuple(f"{key}." for key in leaf_keys(changes))
    kept = {key: at for key, at in old.items() if not f"{key}.".startswith(changed)}
    return kept if origins else kept | {key[:-1]: Origin() for key in changed}


def leaf_keys(patch: Mapping[Any, Any], section: str = "") -> Iterator[str]:
    """The dotted keys whose values a merge patch replaces."""
    for name, value in patch.items():
        key = join_key(section, name)
        yield from leaf_keys(value, key) if isinstance(value, Mapping) else [key]
