"""A report as files: JSON, CSV, Markdown, or a plot of quality against latency."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from holodrive.benchmark.measure import Report, Row
from holodrive.benchmark.tables import as_csv, by_size, markdown
from holodrive.errors import InputError
from holodrive.files.atomic import check_writable, replacing


def as_json(report: Report) -> str:
    return json.dumps(report, indent=2) + "\n"


_TEXTS: dict[str, Callable[[Report], str]] = {".json": as_json, ".csv": as_csv, ".md": markdown}
_PLOTS = (".png", ".svg", ".pdf")
_MARKERS = {"cuda": "^", "opencl": "v", "cpu": "o", "numpy": "s"}


def check_output(path: Path, source: str | None) -> None:
    """Refuse a bad name before the time is spent."""
    suffixes = [*_TEXTS, *_PLOTS]
    if path.suffix.lower() not in suffixes:
        raise InputError(f"Cannot write results as {path}. End its name in {', '.join(suffixes)}.")
    check_writable(path)
    if source and path.exists() and Path(source).exists() and path.samefile(source):
        raise InputError(f"{path} is the picture to be measured. Choose another name.")


def write_report(report: Report, path: Path) -> None:
    with replacing(path) as temporary:
        if text := _TEXTS.get(path.suffix.lower()):
            temporary.write_bytes(text(report).encode("utf-8", "replace"))
        else:
            _plot(report, temporary)


def _plot(report: Report, path: Path) -> None:
    # A bare Figure needs no display, and leaves pyplot's global state alone.
    from matplotlib.figure import Figure

    groups = by_size(report)
    methods = list(dict.fromkeys(row["method"] for row in report["results"]))
    figure = Figure((7.5, 3.6 * len(groups)), layout="constrained")
    for axes, rows in zip(figure.subplots(len(groups), squeeze=False).flat, groups, strict=True):
        _plot_size(axes, rows, methods)
    figure.savefig(path, dpi=110, format=path.suffix[1:].lower())


def _plot_size(axes: Any, rows: Sequence[Row], methods: Sequence[str]) -> None:
    for row in rows:
        if row["psnr_db"] is not None:
            axes.errorbar(
                row["median_ms"],
                row["psnr_db"],
                xerr=[[0], [row["p99_ms"] - row["median_ms"]]],
                fmt=_MARKERS[row["backend"]],
                color=f"C{methods.index(row['method'])}",
                label=f"{row['method']}, {row['backend']}",
            )
    refresh_hz = rows[0]["refresh_hz"]
    axes.axvline(1000 / refresh_hz, color="gray", linestyle="--", label=f"{refresh_hz:g} Hz")
    axes.set(title="{}×{}".format(*rows[0]["size"]), xscale="log", ylabel="Simulated PSNR (dB)")
    axes.set_xlabel("Latency (ms): median, with a bar to p99")
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
