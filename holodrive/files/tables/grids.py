"""The 2-D map that a table stands for: without its labels and padding, or gridded from points."""

import logging
import re
from typing import Any

import numpy as np

from holodrive.errors import InputError
from holodrive.files.arrays.named import choose
from holodrive.files.tables.cells import Dialect
from holodrive.files.tables.table import Table

log = logging.getLogger(__name__)

FEWEST_LABELS = 3
"""Fewer evenly spaced numbers than this say nothing of whether they are labels."""
LONG_ROW = 8
"""A measured row of this length is not evenly spaced by chance."""


def table_grid(table: Table, column: str | None = None) -> np.ndarray:
    """(H, W) float64 in the file's order, with NaN for each missing value.

    `column` is the title of the values, where a table of points has several to choose from.
    """
    _check_lengths(table)
    if (points := _titled_points(table, column)) is not None:
        return points
    if column is not None:
        raise InputError("There are no columns titled x and y, so `array` names nothing.")
    rows, columns = _extent(table.filled), _extent(table.filled_columns)
    box = rows, columns
    has_top, has_side = _labels(table, table.values[box], table.empty[box], columns.start)
    table.refuse_words(range(columns.start + has_side, len(table.titles)))
    inside = slice(rows.start + has_top, rows.stop), slice(columns.start + has_side, columns.stop)
    if table.empty[inside].all():
        raise InputError("There are labels, but no values.")
    points = points_grid(table.values[inside][table.filled[inside[0]]])
    if points is not None and not has_top:
        return points
    # Labels and titles say how far the map reaches. Without them, its empty margins must.
    titles = np.array([bool(title) for title in table.titles])
    is_titled = titles.sum() >= max(2, inside[1].stop - inside[1].start)
    empty = table.empty[has_top * inside[0].start :, has_side * inside[1].start :]
    filled = _extent(~empty.all(axis=1)), _extent(~empty.all(axis=0))
    is_pupil = empty[filled][[0, 0, -1, -1], [0, -1, 0, -1]].sum() > 2
    rows, columns = inside
    if is_pupil and not has_side:
        is_sure = has_top or is_titled or not table.heading
        rows = _with_margins("rows", filled[0], len(empty), is_sure, len(table.empty))
    if is_pupil and is_titled and not has_top:
        titled = _extent(titles)
        start = columns.start if has_side else min(columns.start, titled.start)
        columns = slice(start, max(columns.stop, titled.stop))
    elif not has_top and not is_titled:
        # One empty column on the right alone comes from a separator that ends each row.
        before, after = filled[1].start, empty.shape[1] - filled[1].stop
        if (before and after) or (is_pupil and (before, after) != (0, 1)):
            columns = _with_margins("columns", filled[1], empty.shape[1], is_pupil, len(titles))
    if (gaps := np.flatnonzero(empty[filled].all(axis=1))).size and not has_side:
        line = table.lines[-len(empty) :][filled[0]][gaps[0]]
        log.warning("Line %d of the map is empty, and counts as a row of missing values.", line)
    # A dead line at the sensor's edge looks just like padding, so the user has to be told.
    if not has_side:
        _report_padding("row", table.filled, rows)
    if not has_top and not is_titled:
        _report_padding("column", table.filled_columns, columns)
    return table.values[rows, columns]


def _report_padding(name: str, filled: np.ndarray, kept: slice) -> None:
    if count := int((~filled).sum() - (~filled[kept]).sum()):
        what, them = (f"1 empty {name}", "it") if count == 1 else (f"{count} empty {name}s", "them")
        log.info("Left out %s at the map's edge. To keep %s, write NaN in the cells.", what, them)


def _extent(marked: Any) -> slice:
    """From the first that is marked to the last."""
    return slice(int(marked.argmax()), len(marked) - int(marked[::-1].argmax()))


def _with_margins(name: str, filled: slice, count: int, is_sure: bool, stop: int) -> slice:
    """All `count` rows or columns up to `stop`, if the empty ones lie evenly on both sides."""
    before, after = filled.start, count - filled.stop
    if before != after or (before and not is_sure):
        raise InputError(
            f"There are {before} empty {name} before the values and {after} after them, and it "
            "is unclear which belong to the map. Write NaN in the map's empty cells."
        )
    return slice(stop - count, stop)


def points_grid(columns: np.ndarray) -> np.ndarray | None:
    """Rows of x, y and value as a map, if x and y lie on a grid. y runs down, as rows do."""
    if columns.ndim != 2 or columns.shape[1] != 3 or len(columns) < 4:
        return None
    places = [_places(columns[:, axis]) for axis in (0, 1)]
    if places[0] is None or places[1] is None:
        return None
    x, y = places[0], places[1]
    width, height = int(x.max()) + 1, int(y.max()) + 1
    if width * height > 4 * len(x) or len(np.unique(y * width + x)) < len(x):
        return None
    if max(width, height) == len(x):  # Nothing repeats, as in any smooth map that is 3 wide.
        return None
    values = np.full((height, width), np.nan)
    values[y, x] = columns[:, 2]
    return values


def _places(positions: np.ndarray) -> np.ndarray | None:
    """Each position's index on an even grid, if there is one. Rounding may have moved them."""
    known = np.unique(positions)
    if len(known) < 2 or not (abs(known) < 1e100).all():
        return None
    steps = np.diff(known)
    steps = steps[steps > steps.max() / 100]
    count = np.rint(steps / np.median(steps)).sum()
    exact = (positions - known[0]) / (known[-1] - known[0]) * count
    places = np.rint(exact)
    return places.astype(np.int64) if abs(exact - places).max() < 0.25 else None


def _titled_points(table: Table, name: str | None) -> np.ndarray | None:
    """The map in columns titled x and y and one more, in any order."""
    x, y = (
        [n for n, title in enumerate(table.titles) if re.match(rf"(?i)({form})(?![a-z/\\])", title)]
        for form in ("x|col(umn)?", "y|row")
    )
    if not len(x) == len(y) == 1:
        return None
    others = {
        title: n
        for n, title in enumerate(table.titles)
        if title and n not in x + y and np.isfinite(table.values[:, n]).any()
    }
    chosen = others[choose(dict.fromkeys(others, (2, 2)), name)]
    table.refuse_untitled()
    table.refuse_words([chosen])
    columns = table.column(x[0]), table.column(y[0]), table.values[table.filled, chosen]
    values = points_grid(np.column_stack(columns))
    if values is None:
        raise InputError(
            "The points x, y do not fill an even grid, each place once. Interpolate them onto one."
        )
    return values


def _labels(table: Table, values: np.ndarray, empty: np.ndarray, first: int) -> tuple[bool, bool]:
    """Whether the top row and the left column of the filled cells only number the others."""
    titles = table.titles[first:][: values.shape[1]]
    stated = np.array([Dialect(None).number(title) for title in titles[1:]], float)
    side, top = values[~empty.all(axis=1), 0], values[0]
    if len(stated) > 1 and np.isfinite(stated).all():
        if _is_even(stated) and (_is_even(side) or np.isnan(side).all()):
            return False, True  # Under a corner such as Y/X.
        raise InputError(
            f"The row that starts with {titles[0][:40]!r} is neither numbers alone nor labels "
            "for evenly spaced columns and rows."
        )
    if first in table.words and np.isnan(side[1:]).all() and len(top) > 1:
        return bool(empty[0, 0]) and _is_even(top[1:]), True  # Rows with names.
    if all(titles[1:]) and len(titles) > 2:
        corner = re.fullmatch(r"(?i)|index|rows?|y|unnamed.*|.*[/\\].*", titles[0])
        return False, bool(corner) and _is_even(side)
    has_side = _is_count(values.T) or _is_axis(values.T)
    if _is_count(values) or _is_axis(values):
        return True, has_side
    if min(values.shape) > 2 and _is_even(top[1:]) and _is_even(side[1:]):
        # A tilt has even edges too, but its inside follows from them.
        is_tilt = np.allclose(values[1:, 1:], top[1:] + side[1:, None] - np.nan_to_num(top[0]))
        if empty[0, 0] or (not is_tilt and _stands_out(values) and _stands_out(values.T)):
            return True, True
    return False, has_side and values.shape[1] != 3  # Three columns may be x, y and value.


def _is_even(labels: np.ndarray) -> bool:
    if len(labels) < 2 or not (abs(labels) < 1e100).all():
        return False
    step = (labels[-1] - labels[0]) / (len(labels) - 1)
    return bool(abs(np.diff(labels) - step).max() < abs(step) / 4)


def _is_count(values: np.ndarray) -> bool:
    """Whether the top row counts the columns from 0 or 1, and is unlike the rows below."""
    top = values[0]
    counts = len(top) >= FEWEST_LABELS and top[0] in (0, 1) and (np.diff(top) == 1).all()
    return bool(counts) and _stands_out(values)


def _is_axis(values: np.ndarray) -> bool:
    """Whether the top row holds even positions, which the rows below do not continue at all."""
    return len(values[0]) >= LONG_ROW and _is_even(values[0]) and _jumps(values, 10)


def _stands_out(values: np.ndarray) -> bool:
    """Whether an evenly spaced top row is of another kind than the rows below."""
    if len(values) < 3:
        return False
    fractions = (values[1:3] % 1 > 0).mean() > 0.5 and not (values[0, 1:] % 1).any()
    uneven = len(values[0]) >= LONG_ROW and not _is_even(values[1])
    return bool(_jumps(values, 3) or fractions or uneven)


def _jumps(values: np.ndarray, factor: float) -> bool:
    """Whether the top row differs from the next that many times more than that from the third."""
    if len(values) < 3:
        return False
    if np.isnan(values[1]).mean() > 0.5:  # A full row above the edge of a pupil.
        return True
    first, second = np.median(np.nan_to_num(abs(np.diff(values[:3], axis=0))), axis=1)
    return bool(first > factor * second and not np.allclose(*np.diff(values[:2])))


def _check_lengths(table: Table) -> None:
    """A row that stops early is the end of a cut file, or has lost a cell that moves the rest."""
    needed = np.flatnonzero(table.filled_columns)[-1] + 1
    short = table.filled & (table.widths < needed)
    if short.any():
        row, full = short.argmax(), table.widths.argmax()
        raise InputError(
            f"There are {table.widths[row]} values on line {table.lines[row]} and "
            f"{table.widths[full]} on line {table.lines[full]}. Give every row the same length."
        )
