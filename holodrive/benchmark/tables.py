"""A report as Markdown, which also reads well in a terminal, and as CSV."""

import csv
import io
from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import PurePath

from holodrive.benchmark.machine import machine_lines
from holodrive.benchmark.measure import Report, Row

_LEGEND = """\
Times are in ms, from the call to the packed frame; on cuda the frame stays on the GPU. A GPU times
its own stages. With 100 frames or fewer, p99 is the slowest. A rate is held if p99 fits in one
refresh. FFT is one complex64 scipy.fft.ifft2 of that size on all cores. PSNR is simulated, and
depends much on the picture: stray light in black areas lowers it."""


def table(header: Sequence[str], rows: Iterable[Sequence[object]], labels: int = 1) -> str:
    """A Markdown table. The first `labels` columns are flush left, and the rest flush right."""
    cells = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * (w - 1) + ("-" if n < labels else ":") for n, w in enumerate(widths)])
    pads = [str.ljust if n < labels else str.rjust for n in range(len(widths))]
    return "\n".join(
        f"| {' | '.join(pad(c, w) for pad, c, w in zip(pads, row, widths, strict=True))} |"
        for row in cells
    )


def number(value: float | None, digits: int = 3) -> str:
    """To that many significant digits, or to the unit if that is more; never with an exponent."""
    if value is None:
        return "-"
    exponent = int(f"{value:.{digits - 1}e}".partition("e")[2])
    return f"{value:,.{max(digits - 1 - exponent, 0)}f}"


def by_size(report: Report) -> list[list[Row]]:
    return [list(rows) for _, rows in groupby(report["results"], lambda row: row["size"])]


def markdown(report: Report) -> str:
    source = report["source"]
    name = PurePath(source).name if PurePath(source).is_absolute() else source
    parts = [f"{machine_lines(report['machine'])}\nSource: {name}. Device: {report['device']}."]
    for rows in by_size(report):
        parts += [_title(rows[0]), _latencies(rows), _stages(rows), _yardsticks(rows)]
    return "\n\n".join([*parts, _LEGEND]) + "\n"


def as_csv(report: Report) -> str:
    """One line for each result, with a column for each stage."""
    lines = [
        {"format_version": report["format_version"], **_flat(row)} for row in report["results"]
    ]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(key for line in lines for key in line)))
    writer.writeheader()
    writer.writerows(lines)
    return text.getvalue()


def _flat(row: Row) -> Row:
    sides = ("width", "height", "window_x", "window_y", "window_width", "window_height")
    flat = dict(zip(sides, [*row["size"], *row["window"]], strict=True))
    flat |= {key: value for key, value in row.items() if not isinstance(value, list | dict)}
    return flat | {f"stage_ms: {stage}": ms for stage, ms in row["stages_ms"].items()}


def _title(row: Row) -> str:
    size, window = "×".join(map(str, row["size"])), ",".join(map(str, row["window"]))
    return f"### {size}, window {window}, {row['subframes']} sub-frames"


def _latencies(rows: Sequence[Row]) -> str:
    header = ["Method", "On", "Median", "p99", "Sub-frames/s", "×OSPR", "×FFT"]
    figures = ("median_ms", "p99_ms", "subframes_per_s", "times_ospr", "times_fft")
    lines = [
        [
            row["method"],
            row["backend"],
            *(number(row[key]) for key in figures),
            "yes" if row["holds_refresh"] else "no",
            number(row["psnr_db"]),
        ]
        for row in rows
    ]
    return table([*header, f"{rows[0]['refresh_hz']:g} Hz", "PSNR dB"], lines, labels=2)


def _stages(rows: Sequence[Row]) -> str:
    lines = [
        [
            row["method"],
            row["backend"],
            row["frames"],
            "; ".join(f"{stage} {number(ms, 2)}" for stage, ms in row["stages_ms"].items()),
        ]
        for row in rows
    ]
    return table(["Method", "On", "Frames", "Stages"], lines, labels=4)


def _yardsticks(rows: Sequence[Row]) -> str:
    fitting = {row["backend"]: number(row["new_picture_ms"]) for row in rows}
    each = ", ".join(f"{ms} ms on {backend}" for backend, ms in fitting.items())
    return f"One FFT takes {number(rows[0]['fft_ms'])} ms. Each new picture adds {each}."
