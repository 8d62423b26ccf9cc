"""The 2-D map that a text holds: the right table, without its labels and padding."""

import logging
import re
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from holodrive.errors import InputError
from holodrive.files.arrays.attributes import with_attributes
from holodrive.files.stored import Request, Stored, choose
from holodrive.files.tables.labels import find_labels, is_even
from holodrive.files.tables.parsing import parse_tables
from holodrive.files.tables.points import table_points
from holodrive.files.tables.table import SUMMARY, Table
from holodrive.files.tables.titles import NO_MAP
from holodrive.files.units import unit_in

log = logging.getLogger(__name__)

FORMAT_UNITS = {"Zygo XYZ Data": "µm", "Listing of Wavefront Map Data": "waves"}
"""By their first words, the formats that fix their unit and do not state it."""
_SETTING = re.compile(r"([^\d:=,;\t]+?)[\s:=,;]+([-+]?\.?\d[\d.,]*?(?:[eE][-+]?\d+)?)[\s,;]*")


def read_grid(text: str, request: Request = Request()) -> Stored:  # noqa: B008
    """(H, W) float64 in the file's order, with NaN for each missing value."""
    tables = parse_tables(text, grids=True)
    table, request = _chosen(tables, request)
    table, notes = _without_gap_word(table.without_summary()), list(table.notes)
    _check_rows(table)
    if points := table_points(table, request.array, f"{table.name}." * (len(tables) > 1)):
        values, title = points
        if title in table.titles:  # The other columns' units are their own.
            notes = [note for note in notes if note != table.heading]
        notes[:0] = [f"Value unit: {unit}" for unit in filter(None, [unit_in(title)])]
    elif request.array is not None:
        raise InputError("There is one table and no list of points, so `array` names nothing.")
    else:
        values = _grid(table)
        _check_last_line(values)
    notes += [f"Value unit: {unit}" for mark, unit in FORMAT_UNITS.items() if text.startswith(mark)]
    found = (_SETTING.fullmatch(note[:200].replace('"', "")) for note in notes[::-1])
    settings = {one[1]: one[2].replace(",", ".") for one in found if one}
    stated = with_attributes(Stored(values, "planes"), {}, settings)
    applied = {key for key in settings if f"{key}: {settings[key]}" not in stated.notes}
    kept = (note for note in notes if not any(note.lstrip('"').startswith(k) for k in applied))
    return replace(stated, notes=tuple(kept))


def _chosen(tables: list[Table], request: Request) -> tuple[Table, Request]:
    """The named table, or the only one that can be the map, and the request that is left."""
    if len(tables) == 1:
        return tables[0], request
    names = [table.name for table in tables]
    named = {
        table.name
        + f".{names[:index].count(table.name) + 1}" * (names.count(table.name) > 1): table
        for index, table in enumerate(tables)
    }
    for name, table in named.items():
        wanted = (request.array or "").lower()
        if wanted == name.lower() or wanted.startswith(f"{name.lower()}."):
            rest = None if wanted == name.lower() else request.array
            return replace(table, name=name), request._replace(array=rest)
    found = {name: one for name, one in named.items() if _may_be_map(one)} or named
    main = max(found.values(), key=lambda table: table.values.size).values
    likely = [
        name
        for name, table in found.items()
        if re.search(request.likely or "$^", name, re.I) and table.values.size * 16 > main.size
    ]
    found = {
        name: table
        for name, table in found.items()
        if 4 * table.values.size > main.size
        or table.values.shape[1] == main.shape[1]
        or name in likely
    }
    if len(likely) == 1 and request.array is None:
        found = {likely[0]: found[likely[0]]}
    name = choose(dict.fromkeys(found, (2, 2)), request.array if len(found) > 1 else None, "tables")
    table = replace(found[name], name=name)
    lines = f"lines {table.lines[0]} to {table.lines[-1]}"
    log.info("Of the file's %d tables, the map is %r, on %s.", len(tables), name, lines)
    return table, request._replace(array=None) if len(found) > 1 else request


def _may_be_map(table: Table) -> bool:
    """A narrow table of coefficients is none, and neither is a list or a mesh of positions."""
    narrowest = min(table.filled.sum(), table.filled_columns.sum())
    if narrowest < 12 and NO_MAP.search(f"{table.name}\n{table.heading}"):
        return False
    is_axis = narrowest == 1 or table.heading.strip(' ":').lower() in ("x", "y")
    return not (is_axis and any(is_even(one[0]) for one in (table.values, table.values.T)))


def _without_gap_word(table: Table) -> Table:
    """One word that stands among the numbers again and again can only mark a missing one."""
    mixed = {n: cells for n, cells in table.words.items() if np.isfinite(table.values[:, n]).any()}
    words = [word for cells in mixed.values() for word in cells.values()]
    if len(words) < 3 or len(set(words)) > 1 or re.search(r"\d", words[0]):
        return table
    log.warning("The map holds %r in place of numbers. That is taken for gaps.", words[0][:40])
    others = {n: cells for n, cells in table.words.items() if set(cells.values()) != {words[0]}}
    return replace(table, words=others)


def _check_rows(table: Table) -> None:
    """A row that stops early is the end of a cut file, or has lost a cell that moves the rest."""
    count, (height, width) = int((~table.empty).sum()), table.values.shape
    whole = [
        int(word) for word in re.findall(r"(?<![\d.])\d{1,5}(?![\d.])", " ".join(table.notes[::-1]))
    ]
    for across, down in pairwise(whole):
        if (
            across * down == count
            and min(across, down) > 4
            and not {across, down} & {height, width}
        ):
            raise InputError(
                f"The head states {across}×{down} values, but they run on from line to line,"
                f" {width} to a line, in an unstated order. Export one row of the map to a line."
            )
    needed = np.flatnonzero(table.filled_columns)[-1] + 1
    short = table.filled & (table.widths < needed)
    if short.any():
        row, full = short.argmax(), table.widths.argmax()
        table.refuse_words([n for n, cells in table.words.items() if full in cells and n])
        # Only the first lines differ from the last one.
        is_head = not (table.widths[len(table.widths) // 3 :] != table.widths[-1]).any()
        raise InputError(
            f"There are {table.widths[row]} values on line {table.lines[row]} and "
            f"{table.widths[full]} on line {table.lines[full]}. Give every row the same length."
            + " If the first lines are a head and no part of the map, start them with #."
            * is_head
        )


def _grid(table: Table) -> np.ndarray:
    rows, columns = _extent(table.filled), _extent(table.filled_columns)
    while columns.stop > columns.start + 2 and SUMMARY.fullmatch(table.titles[columns.stop - 1]):
        log.info("Left out the column %r, as a summary.", table.titles[columns.stop - 1])
        kept = np.s_[:, : columns.stop - 1]
        names, columns = table.titles[kept[1]], slice(columns.start, columns.stop - 1)
        table = replace(table, titles=names, values=table.values[kept], empty=table.empty[kept])
    has_top, has_side = find_labels(table, rows, columns)
    table.refuse_words(range(columns.start + has_side, len(table.titles)))
    inside = slice(rows.start + has_top, rows.stop), slice(columns.start + has_side, columns.stop)
    if table.empty[inside].all():
        raise InputError("There are labels, but no values.")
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


def _check_last_line(values: np.ndarray) -> None:
    """A spreadsheet's formula leaves no label."""
    for name, lines in (("row", values), ("column", values.T)):
        last = lines[-1]
        if min(values.shape) < 4 or not np.ptp(last) > 0 or np.allclose(last, lines[-2], 0.01):
            continue
        sums = lines[:-1].sum(axis=0)
        for what, figures in (("sum", sums), ("mean", sums / (len(lines) - 1))):
            if np.allclose(last, figures, 1e-3, 0):
                log.warning(
                    "The map's last %s is the %s of the others, and is kept. If it is no part of"
                    " the map, remove it.",
                    *(name, what),
                )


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
