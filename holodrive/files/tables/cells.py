"""How a text table spells its cells: what parts them, and how it writes numbers and gaps."""

import csv
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from holodrive.errors import InputError

# What spreadsheets, in several languages, and Microsoft's C library write in place of a number.
_FAILED = (
    r"#(?:N/[ADB]|NV|(?:DIV/0|VALUE|NUM|REF|NULL|WERT|ZAHL|BEZUG|VALEUR|NOMBRE)!|NAME\?)"
    r"|1\.#(?:[QS]NAN|IND|INF)\d*"
)
_MISSING = re.compile(rf"(?i)[-+]?({_FAILED}|nan(\(ind\))?)|n/?a|null|none|--?")
_FAILED_OR_COMMENT = re.compile(rf"{_FAILED}|(#|^ *%| %(?= *[^\W\d]))")
_PLAIN = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([ed][-+]?\d+)?", re.I | re.A)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '’\xa0\u202f\u2009](?=\d{3}(?!\d))")
_WORD = re.compile(r'[^\s,;|"]+')
LONGEST_NUMBER = 400


@dataclass(frozen=True)
class Dialect:
    """`separator` is None for runs of spaces. A comma that is not `thousands` is a decimal mark."""

    separator: str | None
    thousands: str = ""

    def cells(self, line: str) -> list[str]:
        if '"' not in line:
            return line.split(self.separator)
        line = line if self.separator else line.strip()
        try:
            return next(csv.reader([line], delimiter=self.separator or " ", skipinitialspace=True))
        except csv.Error:
            raise InputError("This is not a table of numbers.") from None

    def plain_numbers(self, line: str) -> tuple[list[float], list[int]] | None:
        """A row's values and its empty columns, if it needs none of the slow rules of `number`."""
        if self.thousands or "_" in line:
            return None
        cells = (line if self.separator == "," else line.replace(",", ".")).split(self.separator)
        gaps = [column for column, cell in enumerate(cells) if not cell] if "" in cells else []
        try:
            return [float(cell or "nan") for cell in cells], gaps
        except ValueError:
            return None

    def number(self, cell: str) -> float | None:
        """A cell's value: NaN if it marks a missing one, None if it is empty or holds words."""
        text = cell.strip().replace("\N{MINUS SIGN}", "-")
        if not text or len(text) > LONGEST_NUMBER:
            return None
        if _MISSING.fullmatch(text):
            return math.nan
        if re.fullmatch(r"(?i)[-+]?(inf|infinity|∞)", text):
            return -math.inf if text[0] == "-" else math.inf
        digits = _SPACED_THOUSANDS.sub("", text.removesuffix("%").rstrip())
        digits = digits.replace(self.thousands, "").replace(",", ".")
        if not _PLAIN.fullmatch(digits):
            return None
        return float(digits.lower().replace("d", "e")) / (100 if text.endswith("%") else 1)


def without_comment(line: str) -> str:
    """A line up to its `#` or `%`. A spreadsheet's `#N/A` is a cell, as is anything in quotes."""
    if "#" in line or "%" in line:
        quotes, counted = 0, 0
        for found in _FAILED_OR_COMMENT.finditer(line):
            quotes, counted = quotes + line.count('"', counted, found.start()), found.start()
            if found[1] and quotes % 2 == 0:
                return line[: found.start()].rstrip(" ")
    return line


def is_numeric(line: str) -> bool:
    """Whether a line starts with numbers and no words, whatever parts them."""
    values = [Dialect(None).number(word[0]) for word in islice(_WORD.finditer(line), 20)]
    return bool(values) and None not in values


def find_separator(rows: Sequence[str], numeric: bool) -> str | None:
    """What parts the cells of some rows of data. Unless they are `numeric`, spaces may be text."""
    for mark in ";\t|":
        if any(mark in (row.strip() if mark == "\t" and "," in row else row) for row in rows):
            return mark
    bare = [re.sub(r'"[^"]*"', "0", row) for row in rows]
    spaced = numeric and any(re.search(r"[^\s,] +[^\s,]", row) for row in bare)
    return "," if not spaced and any("," in row for row in bare) else None


def find_thousands(rows: Sequence[str], separator: str | None) -> str:
    """The mark, if any, that groups digits, as in 1,234.5 and 1.234,5."""
    if separator == "," and not any('"' in row for row in rows):
        return ""
    if separator != ";" and not any("," in row for row in rows):
        return ""
    dialect = Dialect(separator)
    marked: dict[str, str] = {}
    grouping = {mark for mark in ",." if any(mark in row for row in rows)}
    settled = set()
    columns: dict[str, set[int]] = {",": set(), ".": set(), "": set()}
    for row in rows:
        for column, cell in enumerate(map(str.strip, dialect.cells(row))):
            if not re.fullmatch(r"[-+−]?[\d.,]+([eE][-+]?\d+)?", cell):
                continue
            if re.fullmatch(r"-?\d{3}", cell):
                columns[""].add(column)
            for mark, other in (",.", ".,"):
                if mark in cell:
                    marked.setdefault(mark, cell)
                    columns[mark].add(column)
                    grouped = rf"[-+−]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d*)?"
                    if not re.fullmatch(grouped, cell):
                        grouping.discard(mark)
                    elif other in cell or cell.count(mark) > 1:
                        settled.add(mark)
        if not grouping:
            return ""
    for mark in sorted(grouping & marked.keys()):
        if mark in settled or (len(marked) == 2 and len(grouping) == 1):
            return mark
        # Beside 998, the cell 1,002 may well be a thousand and two.
        unusual = mark == ("." if separator == ";" else ",")
        if unusual and (columns[mark] & columns[""] or len(marked) == 2):
            raise InputError(
                f"It is unclear whether the '{mark}' in {marked[mark]} marks decimals or "
                "thousands. Save the numbers without thousands separators."
            )
    return ""
