"""Spots from a table, as spreadsheets and scripts save it."""

import logging
import math
import re
from pathlib import Path

import numpy as np

from holodrive import limits
from holodrive.errors import InputError, naming
from holodrive.files.tables.table import Table, parse_table
from holodrive.files.text import read_text
from holodrive.targets.spots import Spots

log = logging.getLogger(__name__)

TABLE_BYTES = 400 * limits.SPOTS
LAYOUT = "Title the columns x, y and, if you like, intensity, z_mm and subframe."

_PIXELS = r"( (in )?(replay )?(px|pix|pixels?))?"
_TITLES = {
    "x": rf"(pos(ition)? )?x( ?pos(ition)?)?{_PIXELS}",
    "y": rf"(pos(ition)? )?y( ?pos(ition)?)?{_PIXELS}",
    "intensity": r"(rel(ative)? )?intensit(y|ies)( (a u|au|rel|relative|[a-z]?w))?",
    "z_mm": r"z ?(in )?mm",
    "subframe": r"sub ?frames?",
}
_MISTAKEN = {
    r"[xy] ?(in )?([mnµμuc]?m|m?rad|deg\w*)": "Give x and y in replay pixels.",
    r"z( .*|[nµμuc]?m)?": "Give focus distances in millimeters, and title them z_mm.",
    r"intensit\w* .*db.*|amp(litude)?s?( .*)?": "Give linear intensities, titled intensity.",
}


def load_spots(path: Path) -> Spots:
    text = read_text(path, TABLE_BYTES)
    with naming(path):
        if not re.search(r"\d", text):
            raise InputError(f"A table is read as spots, but this one has no numbers. {LAYOUT}")
        return table_spots(parse_table(text))


def table_spots(table: Table) -> Spots:
    """Columns are found by their titles, in any order. Columns of text are passed over."""
    columns = _find_columns(table)
    table.refuse_untitled()

    def column(name: str) -> np.ndarray | None:
        given = name in columns and not table.empty[:, columns[name]].all()
        return table.column(columns[name]) if given else None

    xy = np.column_stack([table.column(columns[name]) for name in "xy"])
    z_mm = _distances_mm(table, columns["z_mm"]) if "z_mm" in columns else None
    return Spots(xy, column("intensity"), z_mm, subframe=column("subframe"))


def _distances_mm(table: Table, index: int) -> np.ndarray | None:
    if table.empty[:, index].all():
        return None
    table.refuse_words([index])
    values = table.values[table.filled, index]
    if np.isnan(values).any():
        line = table.lines[table.filled][np.isnan(values).argmax()]
        raise InputError(
            f"Line {line} has no z_mm. Give a distance, or {math.inf} for the far field."
        )
    return values


def _find_columns(table: Table) -> dict[str, int]:
    columns: dict[str, int] = {}
    unused = []
    for index, title in enumerate(table.titles):
        words = " ".join(re.findall(r"[^\W_]+", title[:80].lower()))
        name = next((name for name, form in _TITLES.items() if re.fullmatch(form, words)), None)
        if name in columns:
            raise InputError(f"Two columns are titled {name}. Keep one.")
        if name:
            columns[name] = index
        elif words and np.isfinite(table.values[:, index]).any():
            unused.append((title[:40], words))
    for title, words in unused:
        for form, remedy in _MISTAKEN.items():
            name = {"z": "z_mm", "a": "intensity", "i": "intensity"}.get(words[0], words[0])
            if name not in columns and re.fullmatch(form, words):
                raise InputError(f"The column {title!r} cannot be used. {remedy}")
    if missing := [name for name in "xy" if name not in columns]:
        raise InputError(
            f"A table is read as spots, but no column is titled {missing[0]}. {LAYOUT}"
        )
    if unused:
        log.warning("The spots' column %r is not used. %s", unused[0][0], LAYOUT)
    return columns
