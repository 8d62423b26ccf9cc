"""What the scripts here share."""

import io
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import typer
from PIL import Image

from holodrive.cli.reporting import reporting_errors, tolerate_any_console
from holodrive.files.atomic import replacing


def run_script(main: Callable[[], None]) -> None:
    """With the command line's plain errors and exit codes."""
    tolerate_any_console()
    try:
        with reporting_errors(debug=False):
            main()
    except typer.Exit as stop:
        sys.exit(stop.exit_code)


def save_figure(figure: Any, path: Path) -> None:
    """Write a Matplotlib figure as a small file: a .png with a palette, or a gray .jpg."""
    drawn = io.BytesIO()
    figure.savefig(drawn, format="png", dpi=110)
    picture = Image.open(drawn).convert("RGB")
    with replacing(path) as temporary:
        if path.suffix == ".jpg":
            picture.convert("L").save(temporary, quality=80)
        else:
            picture.quantize(128, Image.Quantize.FASTOCTREE).save(temporary, optimize=True)
