"""Maps that are listed point by point: x, y and a value."""

import re

import numpy as np

from holodrive.errors import InputError
from holodrive.files.stored import choose
from holodrive.files.tables.table import Table, extent

OFF_GRID = "The points x, y do not fill an even grid, each place once. Interpolate them onto one."
LONG_LIST = 64
"""A table of a few columns and this many rows is a list of points, and no map of that shape."""
_AXIS = r"(?i)(pos(ition)?[ _]?)?({})(pos\w*|coord\w*)?(?![a-z/\\])"


def table_points(table: Table, name: str | None, prefix: str) -> tuple[np.ndarray, str] | None:
    """The map and its column's title, if titles or the numbers themselves show x and y.

    `name` is one of several columns, whose names begin with `prefix`.
    """
    x, y = (
        [n for n, title in enumerate(table.titles) if re.match(_AXIS.format(form), title)]
        for form in ("x|col(umn)?", "y|row")
    )
    used = np.flatnonzero(np.isfinite(table.values).any(axis=0)).tolist()
    # A comment on x and y above a wide grid is no row of titles.
    is_titled = len(x) == len(y) == 1 and len(used) <= 2 * extent(table.titles)
    rows = table.values[table.filled]
    if not is_titled:
        if not 3 <= len(used) <= max(3, len(rows) // 8):
            return None
        x, y = used[:1], used[1:2]
        if points_grid(rows[:, used[:3]]) is None:
            if len(used) == 3 and len(rows) >= LONG_LIST:
                raise InputError(OFF_GRID)
            return None
    has_titles = is_titled or all(table.titles[n] for n in used)
    others = {
        prefix + (table.titles[n] if has_titles else f"column {n + 1}"): n
        for n in used
        if n not in x + y and (table.titles[n] or not has_titles)
    }
    if not others:
        raise InputError("There are columns for x and y, but no values at those points.")
    title = choose(dict.fromkeys(others, (2, 2)), name, "columns")
    if is_titled:
        table.refuse_untitled()
    table.refuse_words([others[title]])
    values = points_grid(np.c_[table.column(x[0]), table.column(y[0]), rows[:, others[title]]])
    if values is None:
        raise InputError(OFF_GRID)
    return values, title.removeprefix(prefix)


def points_grid(columns: np.ndarray) -> np.ndarray | None:
    """Rows of x, y and value as a map, if x and y lie on a grid. y runs down, as rows do."""
    if columns.ndim != 2 or columns.shape[1] != 3 or len(columns) < 4:
        return None
    places = [_places(columns[:, axis]) for axis in (0, 1)]
    if places[0] is None or places[1] is None:
        return None
    x, y = places[0], places[1]
    width, height = int(x.max()) + 1, int(y.max()) + 1
    if width * height > 4 * len(x) or np.bincount(y * width + x).max() > 1:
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
