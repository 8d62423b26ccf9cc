"""`holodrive monitors`."""

import json
import logging
from typing import Annotated

import typer

from holodrive.cli.reporting import printable
from holodrive.display.monitors import NoDisplayError, choose_monitor, list_monitors
from holodrive.errors import InputError

log = logging.getLogger(__name__)


def monitors(
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """List the monitors, and mark the one that is taken for the SLM by default."""
    found, default = [], None
    try:
        found = list_monitors()
        default = choose_monitor("auto", found)
    except NoDisplayError as error:
        log.info("There is no display (%s), so there are no monitors.", error.reason)
    except InputError:
        log.info("Several monitors could be the SLM. Choose one with --monitor INDEX.")
    if as_json:
        keys = ("index", "name", "size", "position", "refresh_hz", "primary")
        rows = [{key: getattr(m, key) for key in keys} | {"auto": m is default} for m in found]
        typer.echo(json.dumps(rows, indent=2))
        return
    width = max((len(monitor.name) for monitor in found), default=0)
    for monitor in found:
        size = "{}x{}".format(*monitor.size)
        rate = f"{monitor.refresh_hz:g} Hz" if monitor.refresh_hz else "? Hz"
        role = "primary" if monitor.primary else "default SLM" if monitor is default else ""
        line = f"{monitor.index}  {monitor.name:{width}}  {size:>9}  {rate:>6}  {role}"
        typer.echo(printable(line.rstrip()))
