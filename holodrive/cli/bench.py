"""`holodrive bench`: what this machine can project in real time, and how good it will look."""

from pathlib import Path
from typing import Annotated, Any

import typer

from holodrive.cli.flags import FLAGS, Overrides, resolve_session, shared_flags, with_options
from holodrive.cli.reporting import printable
from holodrive.errors import InputError
from holodrive.session import Session
from holodrive.session.origins import Origin
from holodrive.session.settings import has_source

MOST_SECONDS = 3600
MOST_CHOICES = 32

# These three shared flags may be repeated here, since a benchmark compares their values.
_CHOICES = {
    "size": ("WxH", "A hologram size. Default: the device's, and 192x192 for optimize and numpy."),
    "backend": ("NAME", "cuda, opencl, cpu or numpy. Default: each that works here."),
    "algorithm": ("NAME[:COUNT][+shaping]", "As in hybrid:6 (sets) or joint:2 (steps)."),
}
_OUTPUT_HELP = "Also write .json, .csv or .md, or a plot as .png, .svg or .pdf. Repeatable."


@shared_flags
def _bench(
    overrides: dict[str, Any],
    choices: dict[str, list[str]],
    input: Annotated[
        str | None,
        typer.Argument(metavar="[INPUT]", help="A picture or session. Default: pattern:photo."),
    ] = None,
    outputs: Annotated[
        list[Path] | None, typer.Option("--output", "-o", metavar="FILE", help=_OUTPUT_HELP)
    ] = None,
    seconds: Annotated[
        float, typer.Option("--seconds", metavar="S", help="How long to time each method.")
    ] = 0.5,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Measure the latency and the picture quality of each algorithm on this machine."""
    from holodrive.benchmark import files
    from holodrive.benchmark.measure import measure
    from holodrive.benchmark.plan import plan
    from holodrive.benchmark.tables import markdown

    if not 0 < seconds <= MOST_SECONDS:
        raise InputError(f"--seconds: Give more than 0 and at most {MOST_SECONDS}.")
    session = resolve_session(input, overrides)
    if not has_source(session.source):
        session = session.patched({"source": "pattern:photo"})
    for path in outputs or ():
        files.check_output(path, session.source.input)
    sizes = [_with_flag("size", size).device.size for size in choices["size"]]
    backends = [_with_flag("backend", name).backend for name in choices["backend"]]
    groups = plan(session, [size for size in sizes if size], backends, choices["algorithm"])
    report = measure(groups, seconds)
    print(files.as_json(report) if as_json else printable(markdown(report)), end="")
    for path in outputs or ():
        files.write_report(report, path)


def _with_flag(name: str, value: str) -> Session:
    """The default session under one shared flag, which is read just as in other commands."""
    overrides = Overrides()
    overrides.assign(FLAGS[name].key, value, Origin(f"--{name}", names_key=False))
    return resolve_session(None, overrides)


def _run(**arguments: Any) -> None:
    choices = {name: arguments.pop(name, None) or [] for name in _CHOICES}
    for name, values in choices.items():
        if len(values) > MOST_CHOICES:
            raise InputError(f"--{name}: Give it at most {MOST_CHOICES} times in one run.")
    _bench(choices=choices, **arguments)


def _repeatable(name: str, metavar: str, help: str) -> tuple[Any, None]:
    option = typer.Option(f"--{name}", metavar=metavar, help=f"{help} Repeatable.")
    return Annotated[list[str] | None, option], None


bench = with_options(
    _run, _bench, {name: _repeatable(name, *text) for name, text in _CHOICES.items()}, "choices"
)
