"""The units that titles, attributes and comments state."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

WAVES = {"waves": 1.0, "pi": 0.5, "radians": 0.5 / math.pi, "mrad": 5e-4 / math.pi}
WAVES |= {"degrees": 1 / 360}
"""Waves in each unit of phase."""
NANOMETERS = {"Å": 0.1, "nm": 1.0, "um": 1e3, "mm": 1e6, "cm": 1e7, "m": 1e9}
"""Nanometers in each unit of length."""

_METERS = "met(?:er|re)s?"
# The first that matches wins, so that "2π" and "π rad" are read rightly.
_SPELLINGS = {
    "waves": r"2\s*[*·]?\s*(?:pi|π)(?:\s*rad\w*)?|waves?|wvs?|wavelengths|cycles?|turns?"
    r"|lambdas?|λ",
    "pi": r"(?:pi|π)(?:\s*rad\w*)?",
    "mrad": r"mrad|milliradians?",
    "radians": r"rad(?:ian)?s?",
    "degrees": r"deg(?:ree)?s?|°(?!\s?[cf]\b)",
    "Å": r"å|[aå]ngstr[oö]ms?",
    "nm": rf"nm|nano{_METERS}",
    "um": rf"[uµμ]m|microns?|mi[ck]ro{_METERS}",
    "mm": rf"mm|milli{_METERS}",
    "cm": rf"cm|centi{_METERS}",
    "m": rf"m|{_METERS}",
    "px": r"px|pix|pixels?",
    "dB": r"dbm?",
}
_UNIT = re.compile(rf"(?<![^\W\d_])(?:({')|('.join(_SPELLINGS.values())}))(?![^\W\d_])", re.I)
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|\.\d+)(?:e[-+]?\d+)?"
_RANGE = re.compile(r"(0|-\s*(pi|π))\s*(to|-|–|,|\.\.+)\s*\+?2?\s*(pi|π)|mod(ulo)?\s*2\s*(pi|π)")
_WAVELENGTH = re.compile(
    rf"(?:wave ?length|lambda|λ|wvl)[\W_]{{0,4}}(?:in )?(?:[nuµμ]?m)?[^\w.]{{0,40}}"
    rf"({_NUMBER})(?:\s*[nuµμ]?m\b)?"
    rf"|(?:at|@) ?({_NUMBER}) ?nm\b|^({_NUMBER}) ?[nuµμ]m at\b"
)
_SUBJECTS = re.compile(
    r"(?<![a-z])(?:"
    r"(?P<values>wave ?front|phases?|op[dl]|wfe|path|heights?|depths?|distances?|range|values?|data"
    r"|surface|aberrations?|errors?|map|correction|retard\w+|intensit\w+|power|z|all)"
    r"|(?P<place>x|y|xy|lateral|pixels?|ax[ie]s|coord\w*|pos|positions?|spacing|pitch|width|size"
    r"|length|diameter|radius|resolution|step|grid|lens|focal|rows?|col(?:umn)?s?|sampling)"
    r"|(?P<span>pv|p-v|peak.to.valley)"
    r"|(?P<other>rms|zernike|coeff\w*|tilt|angles?|field|rotation|temp\w*|wave ?length)"
    r")(?![a-z])"
)
_UNIT_LINE = re.compile(r"\W*(?:(\w+)[\s_]*)??units?\s*[:=,;\t]+\s*([^\s,;][^,;]{0,30})[\s,;]*")
_NO_UNIT = r"(gr[ae]y\s*)?(values?|levels?)|counts?|adu|dn|a\.?\s?u\.?|arb\w*.*|none|n/?a|1|-*|px"


class Stated(NamedTuple):
    unit: str
    """One of this module's, or else the file's own word."""
    note: str
    rival: str | None = None
    """Another note that is as plain, and names another unit."""


def unit_in(title: str) -> str | None:
    """The unit in a column's title. A range, a wavelength or a measurement in it names none."""
    text = _plain(title)
    found = (one for one in _UNIT.finditer(text) if not _follows_number(text, one))
    return next(map(_name, found), None)


def stated_unit(notes: Sequence[str], span: float = 0, of: str = "values") -> Stated | None:
    """The unit of the "values", or of their "place", by the plainest note, and then the first.

    A peak-to-valley figure gives away the unit if it equals the values' `span`.
    """
    found = [(*one, note) for note in notes[:400] for one in _mentions(_plain(note), span, of)]
    best = [one[1:] for one in found if one[0] == max(strength for strength, *_ in found)]
    rivals = (note for unit, note in best if unit != best[0][0])
    return Stated(*best[0], next(rivals, None)) if best else None


def stated_wavelength_nm(notes: Sequence[str]) -> float | None:
    """Light's wavelengths in meters, microns and nanometers are far enough apart to tell."""
    for note in notes[:400]:
        found = _WAVELENGTH.search(note := note[:300].lower())
        if not found or re.match(r"[\s,;]+\d", note[found.end() :] * found[0][-1].isdigit()):
            continue  # Several bare numbers are a row of some table.
        figure = next(filter(None, found.groups())).replace(",", ".")
        if figure.isdigit() and len(figure) < 3 and found[0][-1].isdigit():
            continue  # The number of a wavelength in a list.
        for scale in (1, 1e3, 1e9):
            if 100 <= float(figure) * scale <= 20_000:
                return float(figure) * scale
    return None


def _mentions(text: str, span: float, of: str) -> Iterator[tuple[int, str]]:
    """Each unit in a note that may be the wanted one, with how plainly it is said to be."""
    start, says_unit = 0, bool(re.search(r"(?<![a-z])(units?|einheit|unité)(?![a-z])", text))
    for one in _UNIT.finditer(text):
        before, after, unit = text[start : one.start()], text[one.end() :], _name(one)
        subjects = [subject.lastgroup for subject in _SUBJECTS.finditer(before)]
        if unit in WAVES and unit != "degrees":  # No position is measured in waves.
            subjects = [subject for subject in subjects if subject != "place"]
        subject = subjects[-1] if subjects else None
        figure = re.search(rf"({_NUMBER})\s*$", before) if _follows_number(text, one) else None
        figure = figure or re.fullmatch(rf"[)\]]?[\s:=,;]+({_NUMBER})[\s,;]*", after)
        if figure and subject == "span" and of == "values":
            if math.isclose(float(figure[1].replace(",", ".")), span, rel_tol=0.1):
                yield 1, unit
        elif figure or re.match(r"\s*(/|per\b|\^|²)|[-.]\w|\d", after):
            continue
        elif (unit == "px" and of == "values") or (not subject and re.search(r"\d\W*$", before)):
            continue  # Such as "pixel unit: nm", and "0.55 µm at 0.00 (deg)".
        elif subject in (of, None):
            is_alone = not re.search(r"\w", before + after)
            is_marked = re.search(r"([(\[]|\bin|\bof|\w_|/)\s*$", before)
            is_word = subject and len(one[0]) > 1 and one[0] not in ("wave", "turn", "cycle")
            if says_unit or is_marked or is_word or is_alone:
                yield 1 + says_unit + bool(subject), unit
        start = one.end()
    named = _UNIT_LINE.fullmatch(text)
    if named and not start and not re.fullmatch(_NO_UNIT, word := named[2].strip(" \"'[]()")):
        whose = _SUBJECTS.fullmatch(named[1] or "")
        if of == "values" and (not named[1] or (whose and whose.lastgroup == of)):
            yield 2 + bool(whose), word


def _plain(note: str) -> str:
    """In lower case, with words parted, and without ranges and wavelengths."""
    text = re.sub(r"(?<=[a-zXYZ])(?=Unit)", " ", note[:300]).lower().replace('"', " ")
    return _RANGE.sub(" ", _WAVELENGTH.sub(" ", text))


def _follows_number(text: str, unit: re.Match[str]) -> bool:
    return bool(re.search(r"(?<![\w.])[\d.,]*\d(e[-+]?\d+)?\s*$", text[: unit.start()]))


def _name(unit: re.Match[str]) -> str:
    return list(_SPELLINGS)[(unit.lastindex or 1) - 1]
