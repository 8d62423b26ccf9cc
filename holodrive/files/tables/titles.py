"""The titles of a table's columns and of its section, from the lines above its numbers."""

import re

from holodrive.files.tables.cells import Dialect
from holodrive.files.tables.table import extent

CORNER = re.compile(r"(?i)|index|rows?|y\b.*|unnamed.*|.*[/\\].*")
"""What stands where a row of labels meets a column of them."""
NO_MAP = re.compile(r"(?i)zernike|coeffic|statistic|seidel|fourier|^\W*term\b", re.M)
"""In the titles of tables that instruments save beside a map."""
_OTHER_SECTION = re.compile(r"(?i)\W*(pupil|zernike|seidel)( (fit|coeff\w*|geometry))?\W*")
_SET_OFF = re.compile(r"[*=-]{2,}.*|\[[^]]*]")
_UNIT = re.compile(
    r"(?i)|[(\[].*[)\]]|px|pixels?|[mnµμu]?m|microns?|rad(ians)?|deg(rees)?|°|waves|a\.u\.|-|%"
)


def find_titles(above: list[str], dialect: Dialect, columns: int) -> tuple[str, list[str]]:
    """Of the lines above the numbers, the last with a cell for each column, or else the last."""
    headings = [line.lstrip("#% ").rstrip() for line in above] or [""]
    rows = [[cell.strip() for cell in _title_cells(line, dialect)] for line in headings]
    fitting = [index for index, row in enumerate(rows) if extent(row) == columns]
    if not fitting:  # Spaces also part the words of a title, so its place then tells nothing.
        return headings[-1], rows[-1][: extent(rows[-1])] if dialect.separator else []
    index = fitting[-1]
    if index + 1 < len(rows) and len(rows[index + 1]) > 1 and are_units(rows[index + 1]):
        index += 1
    if index and are_units(rows[index]) and extent(rows[index - 1]) == columns:
        pairs = zip(rows[index - 1][:columns], rows[index] + [""] * columns, strict=False)
        titles = [f"{name} ({unit.strip('()[]')})" if unit else name for name, unit in pairs]
        return " ".join(titles), titles
    return headings[index], rows[index][:columns]


def section_name(above: list[str], dialect: Dialect) -> str:
    """The last line that is set off as a title, or else the last that is one phrase."""
    lines = [line.strip(f' "{dialect.separator or ""}') for line in above[::-1]]
    lines = [line for line in lines if re.search(r"[^\W\d_]{2}", line)]
    set_off = (line for line in lines if _SET_OFF.fullmatch(line))
    phrases = (line for line in lines if not re.search(r"[,;\t|=]|:.", line))
    name = next(set_off, None) or next(phrases, "")
    return " ".join(re.findall(r"\w+", name))[:60]


def without_others_units(lines: list[str]) -> list[str]:
    """Without a line such as "Unit, mm" in a section that is titled Pupil or Zernike."""
    kept, is_other, is_first = [], False, True
    for line in lines:
        text = line.strip(" ,;\t#")
        if is_first or _SET_OFF.fullmatch(text):
            is_other = bool(_OTHER_SECTION.fullmatch(text))
        if not (is_other and text.lower().startswith("unit")):
            kept.append(line)
        is_first = not text
    return kept


def are_units(cells: list[str]) -> bool:
    return all(_UNIT.fullmatch(cell.strip()[:40]) for cell in cells)


def _title_cells(line: str, dialect: Dialect) -> list[str]:
    if dialect.separator is None and '"' not in line:
        return re.split(r"\s+(?![\s(\[])", line)  # A unit in brackets stays with its title.
    return dialect.cells(line) if line else []
