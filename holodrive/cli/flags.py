"""The flags that every projecting command shares, and the session they lead to."""

import inspect
from collections.abc import Callable, Mapping
from functools import update_wrapper
from pathlib import Path
from typing import Annotated, Any, NamedTuple, get_type_hints

import typer

from holodrive.errors import InputError
from holodrive.files.paths import has_scheme, is_yaml
from holodrive.session import Session
from holodrive.session.document import parse_document
from holodrive.session.dotted import combine, nested
from holodrive.session.model import written_out
from holodrive.session.origins import Origin, locating
from holodrive.session.session import leaf_keys, patch_session, read_session, require_files


class Flag(NamedTuple):
    key: str
    metavar: str
    help: str


FLAGS = {
    "algorithm": Flag(
        "algorithm.name", "NAME", "auto, sttm, hybrid, ospr, adaptive, joint, optimize or smooth."
    ),
    "subframes": Flag("algorithm.subframes", "N", "Sub-frames in a video frame, 1 to 24."),
    "sets": Flag("algorithm.sets", "N|auto", "Sets to split the sub-frames into."),
    "steps": Flag("algorithm.steps", "N|auto", "Descent steps of joint."),
    "seed": Flag("algorithm.seed", "N", "Chooses the random phases."),
    "size": Flag("device.size", "WxH", "The hologram's size in SLM pixels."),
    "window": Flag("image.window", "X,Y,W,H", "The picture's place in the replay field, or full."),
    "fit": Flag("image.fit", "MODE", "contain, cover or stretch."),
    "device": Flag("device.profile", "NAME", "A name from `holodrive devices`, or a profile file."),
    "backend": Flag("backend", "NAME", "auto, cuda, opencl, cpu or numpy."),
}
SET_HELP = "Set any key of the session file, as in optics.distance_mm=500. Repeatable."


class Overrides(dict[str, Any]):
    """A merge patch that remembers which flag gave each key."""

    def __init__(self) -> None:
        super().__init__()
        self.origins: dict[str, Origin] = {}

    def assign(self, key: str, value: Any, origin: Origin) -> None:
        """Add one dotted key's value. A later value wins over an earlier one."""
        with locating({"": origin}):
            patch = written_out(Session, nested(key, value))
            combine(self, patch, key)
        self.origins |= dict.fromkeys(leaf_keys(patch), origin)


def shared_flags(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command the shared flags, which it receives as one merge patch, `overrides`."""

    def run(assignments: list[str] | None = None, **arguments: Any) -> Any:
        overrides = Overrides()
        for name, flag in FLAGS.items():
            if (value := arguments.pop(name, None)) is not None:
                overrides.assign(flag.key, value, Origin(f"--{name}", names_key=False))
        for assignment in assignments or ():
            overrides.assign(*_parse_assignment(assignment), Origin("--set"))
        return command(overrides=overrides, **arguments)

    # Values are taken as text, so that a flag accepts and refuses just what the file does.
    options = {
        name: _option(str | None, f"--{name}", flag.metavar, flag.help)
        for name, flag in FLAGS.items()
    }
    options["assignments"] = _option(list[str] | None, "--set", "KEY=VALUE", SET_HELP)
    return with_options(run, command, options, without="overrides")


def _option(kind: Any, flag: str, metavar: str, help: str) -> tuple[Any, Any]:
    return Annotated[kind, typer.Option(flag, metavar=metavar, help=help)], None


def _parse_assignment(assignment: str) -> tuple[str, Any]:
    key, equals, text = (part.strip() for part in assignment.partition("="))
    if not (equals and key and text):
        example = "as in algorithm.seed=3. The value null puts a key back to its default"
        raise InputError(f"--set: Expected KEY=VALUE, not '{assignment[:200]}', {example}.")
    # As YAML, the words of pattern:text: would end at a '#' and fail at a ': '.
    return key, text if has_scheme(text) else parse_document(text, f"--set {key}").data


def with_options(
    run: Callable[..., Any],
    command: Callable[..., Any],
    options: Mapping[str, tuple[Any, Any]],
    without: str = "",
) -> Callable[..., Any]:
    """Make `run` look to Typer like `command` with more `options`: (annotation, default)."""
    hints = get_type_hints(command, include_extras=True)
    own = inspect.signature(command).parameters.values()
    kept = {old.name: (hints[old.name], old.default) for old in own if old.name != without}
    parameters = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind)
        for name, (kind, default) in {**kept, **options}.items()
    ]
    update_wrapper(run, command)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    vars(run)["__signature__"] = inspect.Signature(parameters)
    return run


def is_session_file(input: str | None) -> bool:
    """Whether a command's INPUT is a session file, as opposed to a source."""
    return input is not None and is_yaml(input) and not has_scheme(input)


def resolve_session(
    input: str | None, overrides: Mapping[str, Any], check_files: bool = True
) -> Session:
    """The session that INPUT and the flags describe together."""
    session = Session()
    if input is not None and is_session_file(input):
        session = read_session(session, Path(input))
    elif input is not None:
        session = patch_session(
            session, {"source": input}, {"source.input": Origin(names_key=False)}
        )
    session = patch_session(session, overrides, getattr(overrides, "origins", {}))
    if check_files:
        require_files(session)
    return session
