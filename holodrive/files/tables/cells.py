"""How a text table spells its cells: what parts them, and how it writes numbers and gaps."""

import csv
import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from holodrive.errors import InputError

# What spreadsheets, in several languages, and Microsoft's C library write in place of a number.
_FAILED = (
    r"#(?:N/[ADB]|NV|(?:DIV/0|VALUE|NUM|REF|NULL|WERT|ZAHL|BEZUG|VALEUR|NOMBRE)!|NAME\?)"
    r"|1\.#(?:[QS]NAN|IND|INF)\d*"
)
_MISSING = re.compile(
    rf"(?i)[-+]?({_FAILED}|[qs]?nan(\(\w+\))?)|n[/.]?[ad]\.?|<na>|null|none|nil|[-–—]+|\*+|\?+|\."
    r"|no_?(data|value|signal|reading)|not_?(anumber|measured|available)|masked|void|undef(ined)?"
    r"|(bad|invalid|missing)_?(data|value|pixel|\[])?|outofrange|indeterminate|empty|n\. ?def\."
)
_GAP_PHRASE = re.compile(
    r"(?i)\b(?:(?:no|bad|invalid|missing) (?:data|value|pixel|signal|reading)|out of range"
    r"|not (?:a number|measured|available))\b"
)
_FAILED_OR_COMMENT = re.compile(rf"{_FAILED}|(#|^ *%| %(?= *[^\W\d]))")
_PLAIN = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([ed][-+]?\d+)?", re.I | re.A)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '’\xa0\u202f\u2009](?=\d{3}(?!\d))")
_WORD = re.compile(r'[^\s,;|"]+')
NO_ROWS = "There are no rows of numbers, with each alone in its cell and no unit or bracket."
LONGEST_NUMBER = 400
SAMPLES = 300
"""Lines that are looked at to tell the separator."""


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

    def numbered(self, line: str) -> list[bool]:
        """Which cells hold a number or a mark for a gap, however their digits are grouped."""
        readings = [Dialect(self.separator, mark) for mark in ("", ",", ".")]
        return [any(one.number(cell) is not None for one in readings) for cell in self.cells(line)]


def without_comment(line: str) -> str:
    """A line up to its `#` or `%`. A spreadsheet's `#N/A` is a cell, as is anything in quotes."""
    # Spaces may part cells, too. Each phrase has one of these letters, and numbers have none.
    if "o" in (lower := line.lower()) or "d" in lower or "i" in lower:
        line = _GAP_PHRASE.sub(lambda phrase: phrase[0].replace(" ", ""), line)
    if "#" in line or "%" in line:
        quotes, counted = 0, 0
        for found in _FAILED_OR_COMMENT.finditer(line):
            quotes, counted = quotes + line.count('"', counted, found.start()), found.start()
            if found[1] and quotes % 2 == 0:
                return line[: found.start()].rstrip(" ")
    return line


def find_dialect(lines: Sequence[str], may_be_one_column: bool) -> tuple[Dialect, list[bool]]:
    """How the bulk of the numbers are written, and which cells of a typical row hold one."""
    # A long line is picked as often as the short ones that take the same room.
    ends = np.cumsum(np.fromiter(map(len, lines), np.int64, len(lines)))
    picks = Counter(np.searchsorted(ends, np.linspace(1, ends[-1], SAMPLES)).tolist())
    sample = [lines[n] for n in picks if n < len(lines) and re.search(r"(?i)\d|nan", lines[n])]
    votes: defaultdict[str | None, int] = defaultdict(int)
    for line in (line if len(line) < 500 else line.lstrip(" ,;\t")[:500] for line in sample):
        separator = _separator(line)
        votes[separator] += sum(Dialect(separator).numbered(line))
    if not any(votes.values()):
        raise InputError(NO_ROWS)
    separator = max(votes, key=lambda mark: (votes[mark], mark is not None))
    if may_be_one_column and separator == "," and _is_one_column(lines):
        separator = ";"
    dialect, widths = Dialect(separator), defaultdict[int, list[list[bool]]](list)
    for line in sample[:: 1 + sum(map(len, sample)) // 100_000]:
        widths[len(pattern := dialect.numbered(line))].append(pattern)
    typical = max(max(widths.values(), key=lambda rows: sum(map(sum, rows)))[::-1], key=sum)
    if not any(typical):
        raise InputError(NO_ROWS)
    return Dialect(separator, _thousands(lines, separator, len(typical))), typical


def _is_one_column(lines: Sequence[str]) -> bool:
    """Whether 3,14 is one number. It is two only if every row has two, and no first comes twice."""
    rows = [line for line in lines if _is_numeric(line)]
    if not all(re.fullmatch(r"\s*[-+−]?\d+(,\d+([eE][-+]?\d+)?)?\s*", row) for row in rows):
        return False
    above = [line for line in lines[: lines.index(rows[0])] if line.strip()] if rows else []
    firsts = {row.partition(",")[0] for row in rows if "," in row}
    return len(firsts) < len(rows) or any("," not in line for line in above[-1:])


def _is_numeric(line: str) -> bool:
    """Whether a line starts with numbers and no words, whatever parts them."""
    values = [Dialect(None).number(word[0]) for word in islice(_WORD.finditer(line), 20)]
    return bool(values) and None not in values


def _separator(line: str) -> str | None:
    """What parts a line's cells. Unless it is all numbers, spaces may be part of its text."""
    for mark in ";\t|":
        if mark in (line.strip() if mark == "\t" and "," in line else line):
            return mark
    bare = re.sub(r'"[^"]*"', "0", line)
    spaced = re.search(r"[^\s,] +[^\s,]", bare) and _is_numeric(line)
    return "," if "," in bare and not spaced else None


def _thousands(rows: Sequence[str], separator: str | None, width: int) -> str:
    """The mark, if any, that groups digits in rows of that width, as in 1,234.5 and 1.234,5."""
    if separator == "," and not any('"' in row for row in rows):
        return ""
    if separator != ";" and not any("," in row for row in rows):
        return ""
    dialect = Dialect(separator)
    marked: dict[str, str] = {}
    grouping = {mark for mark in ",." if any(mark in row for row in rows)}
    settled = set()
    columns: dict[str, set[int]] = {",": set(), ".": set(), "": set()}
    for cells in (cells for cells in map(dialect.cells, rows) if len(cells) == width):
        for column, cell in enumerate(map(str.strip, cells)):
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
