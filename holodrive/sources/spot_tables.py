"""Spots from a table, as spreadsheets, scripts and trackers save it."""

import logging
import math
import re
from typing import Any

import numpy as np

from holodrive import limits
from holodrive.errors import InputError, naming
from holodrive.files.opening import File
from holodrive.files.stored import choose
from holodrive.files.tables.parsing import only_table, parse_tables
from holodrive.files.tables.table import Table
from holodrive.files.units import NANOMETERS, stated_unit, unit_in
from holodrive.targets.spots import Spots

log = logging.getLogger(__name__)

TABLE_BYTES = 1000 * limits.SPOTS
SUMMARY_ROWS = 5
LAYOUT = (
    "Title the columns x and y, or x_um and y_um, and if you like intensity or power"
    " (a share of the light, up to 1), z_um or z_mm, and subframe."
)

# XM and YM are ImageJ's centers of mass, and no meters.
_LENGTH = (
    r"( ?(in )?(replay )?(px|pix|pixels?|[nµμucm]m|(?<= )m|microns?"
    r"|(nano|micro|milli)?met(er|re)s?))?"
)
_PLACE = r"((pos(ition)?|cent(er|re|roid)|location) ){{0,2}}{}( ?(pos(ition)?|coord\w*))?" + _LENGTH
_TITLES = {
    **{axis: _PLACE.format(axis) for axis in "xyz"},
    "intensity": r"(rel(ative)? )?intensit(y|ies)"
    r"( (a u|au|rel|relative|[a-z]?w|photons?|counts?|adu))?",
    "power": r"powers?( (share|fraction))?",
    "subframe": r"sub ?frames?",
}
_MISTAKEN = {
    r"[xy] ?(in )?(m?rad|deg\w*)": "Give x and y in replay pixels, or x_um and y_um.",
    r"intensit\w* .*db.*|amp(litude)?s?( .*)?": "Give linear intensities, titled intensity.",
}
_DEPTH_REMEDY = (
    "Title it z_um for microns from the focus, or z_mm for distances from the SLM, or remove it."
)


def read_spots(file: File, name: str | None = None) -> Spots:
    """`name` chooses among several tables that have columns for x and y."""
    text = file.text(TABLE_BYTES)
    with naming(file.name):
        if not re.search(r"\d", text):
            raise InputError(f"Text is read as a table of spots, but this has no numbers. {LAYOUT}")
        tables = parse_tables(text)
        titled = [table for table in tables if {"x", "y"} <= set(map(_role, table.titles))]
        if len(titled) > 1 and len({table.name for table in titled}) == len(titled):
            named = {table.name: table for table in titled}
            tables = [named[choose(dict.fromkeys(named, (2, 2)), name, "tables")]]
        elif len(titled) == 1:  # Rows without titles, further down, may be more of its own.
            own = titled[0]
            later = (one for one in tables if one.lines[0] > own.lines[0] and not all(one.titles))
            tables = [own, *(one for one in later if len(one.titles) == len(own.titles))]
        return table_spots(only_table(tables if titled else tables[-1:]))


def table_spots(table: Table) -> Spots:
    """Columns are found by their titles, in any order. Columns of text are passed over."""
    columns = _find_columns(table)
    table.refuse_untitled()
    given: dict[str, Any] = {}
    for role, key in (("intensity", "intensities"), ("power", "powers"), ("subframe", "subframe")):
        if role in columns and not table.empty[:, columns[role]].all():
            given[key] = table.column(columns[role])
        elif role == "power" and role in columns:
            log.warning("The spots' column of powers is empty, so they share all the light.")
    if "powers" in given and "%" in table.titles[columns["power"]] and given["powers"].max() > 0:
        given["powers"] = given["powers"] / 100
    units = [_unit(table, columns[axis]) for axis in "xy"]
    if (units[0] == "px") != (units[1] == "px"):
        raise InputError(f"x is in {units[0]} and y in {units[1]}. Give both in one unit.")
    scales = [NANOMETERS.get(unit, 1e3) / 1e3 for unit in units]
    xy = np.column_stack([table.column(columns[axis]) for axis in "xy"]) * scales
    _check_last_rows(table, xy)
    if "z" in columns:
        given |= _depths(table, columns["z"])
    return Spots(xy, unit="px" if units[0] == "px" else "um", **given)


def _check_last_rows(table: Table, xy: np.ndarray) -> None:
    """A spreadsheet's formula leaves no label, but a pattern's center looks just the same."""
    for row in range(max(3, len(xy) - SUMMARY_ROWS), len(xy)):
        for name, figure in (("mean", np.mean), ("sum", np.sum)):
            if xy[row].all() and np.allclose(xy[row], figure(xy[:row], axis=0), 1e-3, 0):
                log.warning(
                    "Line %d is the %s of the spots above. If it is none, remove it%s.",
                    *(table.lines[table.filled][row], name, " and the rest" * (row < len(xy) - 1)),
                )


def _role(title: str) -> str | None:
    if unit_in(title) != "dB":  # Intensities are relative, so any other unit will do.
        title = re.sub(r"(?i)(?<=intensity)\s*[(\[].*", "", title)
    return next((role for role, form in _TITLES.items() if re.fullmatch(form, _words(title))), None)


def _words(title: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", title[:80].lower()))


def _unit(table: Table, index: int) -> str:
    """By a column's title, or else by the text above the table, or else pixels."""
    words = re.sub(r"^([xyz])(?=\w)", r"\1 ", _words(table.titles[index]))
    if unit := unit_in(words):
        return unit
    for column, title in enumerate(table.titles):
        named = (
            set(table.words.get(column, {}).values()) if _words(title) in ("unit", "units") else ()
        )
        if len(named) > 1:
            raise InputError(f"The column {title!r} names several units. Give all spots in one.")
        if (unit := unit_in("".join(named))) in NANOMETERS:
            return unit
    notes = [note for note in table.notes if note.strip() != table.heading.strip()]
    of = "values" if _role(words) == "z" else "place"
    stated = stated_unit(
        [note for note in notes if of == "place" or re.search(r"(?i)\bz\b|unit", note)], of=of
    )
    return stated.unit if stated and stated.unit in NANOMETERS else "px"


def _depths(table: Table, index: int) -> dict[str, np.ndarray]:
    """Millimeters and more are distances from the SLM, and smaller units depths about the focus."""
    table.refuse_words([index])
    values, title = table.values[table.filled, index], table.titles[index][:40]
    unit = _unit(table, index)
    if table.empty[:, index].all() or (unit != "um" and not values.any()):
        return {}
    if unit == "px":
        if _words(title).startswith("z"):
            raise InputError(f"The column {title!r} states no unit of length. {_DEPTH_REMEDY}")
        log.warning("The spots' column %r has no unit, and is not used. %s", title, _DEPTH_REMEDY)
        return {}
    key, per_unit = ("z_mm", 1e6) if NANOMETERS[unit] >= 1e6 else ("z_um", 1e3)
    if np.isnan(values).any():
        line = table.lines[table.filled][np.isnan(values).argmax()]
        other = f"{math.inf} for the far field" if key == "z_mm" else "0 for the focus"
        raise InputError(f"Line {line} has no {key}. Give a number, or {other}.")
    return {key: values * (NANOMETERS[unit] / per_unit)} if values.any() else {}


def _find_columns(table: Table) -> dict[str, int]:
    """Where a table has both, pixels count before microns, and intensities before powers."""
    found: dict[str, list[int]] = {}
    for index, title in enumerate(table.titles):
        if role := _role(title):
            found.setdefault(role, []).append(index)
    columns = {}
    for role, indices in found.items():
        units = [_unit(table, index) for index in indices]
        if len(set(units)) < len(units) or (role == "z" and len(set(units) - {"px"}) > 1):
            raise InputError(f"Two columns are titled {role}. Keep one.")
        columns[role] = min(indices, key=lambda n: (_unit(table, n) == "px") == (role == "z"))
    if "power" in columns:
        is_percent = "%" in table.titles[columns["power"]]
        is_share = is_percent or not (table.values[:, columns["power"]] > 1).any()
        if "intensity" in columns or not is_share:
            del columns["power"]
    unused = [
        title[:40]
        for index, title in enumerate(table.titles)
        if _words(title)
        and index not in columns.values()
        and np.isfinite(table.values[:, index]).any()
    ]
    for title in unused:
        words = _words(title)
        role = words[0] if words[0] in "xy" else "intensity"
        for form, remedy in _MISTAKEN.items():
            if not columns.keys() & {role, "power"} and re.fullmatch(form, words):
                raise InputError(f"The column {title!r} cannot be used. {remedy}")
    if missing := [name for name in "xy" if name not in columns]:
        raise InputError(
            f"A table is read as spots, but no column is titled {missing[0]}. {LAYOUT} A grid of"
            " values can be a hologram, with `source.hologram: true`."
        )
    if unused:
        what = "column {} is" if len(unused) == 1 else "columns {} are"
        log.warning("The spots' %s not used. %s", what.format(", ".join(map(repr, unused))), LAYOUT)
    return columns
