"""The units that titles, attributes and comments state."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

WAVES = {"waves": 1.0, "pi": 0.5, "radians": 0.5 / math.pi, "mrad": 5e-4 / math.pi}
WAVES |= {"degrees": 1 / 360, "milliwaves": 1e-3}
"""Waves in each unit of phase."""
NANOMETERS = {"pm": 1e-3, "Å": 0.1, "nm": 1.0, "um": 1e3, "mm": 1e6, "cm": 1e7, "m": 1e9}
"""Nanometers in each unit of length."""

_METERS = "met(?:er|re)s?"
# The first that matches wins, so that "2π" and "π rad" are read rightly.
_SPELLINGS = {
    "waves": r"2\s*[*·]?\s*(?:pi|π)(?:\s*rad\w*)?|waves?|wvs?|wavelengths|cycles?|turns?"
    r"|lambdas?|λ|(?<=of the )wavelength",
    "pi": r"(?:pi|π)(?:\s*rad\w*)?",
    "milliwaves": r"milli-?waves?|mλ",
    "mrad": r"mrad|milliradians?",
    "radians": r"rad(?:ian)?s?",
    "degrees": r"deg(?:ree)?s?|°(?!\s?[cf]\b)",
    "pm": rf"pm|pico{_METERS}",
    "Å": r"å|[aå]ngstr[oö]ms?",
    "nm": rf"nm|nano{_METERS}|нм",
    "um": rf"[uµμ]m|microns?|mi[ck]ro{_METERS}|мкм",
    "mm": rf"mm|milli{_METERS}",
    "cm": rf"cm|centi{_METERS}",
    "m": rf"m|{_METERS}",
    "px": r"px|pix|pixels?",
    "dB": r"dbm?",
}
_UNIT = re.compile(rf"(?<![^\W\d_])(?:({')|('.join(_SPELLINGS.values())}))(?![^\W\d_])", re.I)
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|\.\d+)(?:e[-+]?\d+)?"
_WAVELENGTH = re.compile(
    rf"(?:wave ?length|lambda|λ|wvl)(?!/\d)[\W_]{{0,4}}(?:in )?(?:[nuµμ]?m)?[^\w.]{{0,40}}"
    rf"({_NUMBER})(?:\s*[nuµμ]?m\b)?"
    rf"|(?:at|@) ?({_NUMBER}) ?nm\b|^({_NUMBER}) ?[nuµμ]m at\b"
)
_POWER_OF_TEN = r"(?:[x×*] ?)?(?:1(?:\.0*)?e|10 ?(?:\^|\*\*)?)[({]?[-−]0*(\d+)[)}]? ?"
_PREFIXED = {"3": "mm", "6": "um", "9": "nm", "10": "å"}
# What is mended in a note before it is read, in this order.
_MENDED = {
    # A µ in TeX, or in the wrong encoding.
    r"(?:\$?\\mu\$? ?|Âµ|Î¼|ƒÊ|¦Ì|(?<!\w)[\ufffd?æÁ]+)m\b": "um",
    # Times of day, kinds of fiber, paths and files may spell a unit by chance.
    r"\bP[MI]\b(?![)\]])|\b[A-Z]M(?= [a-z])|\(M\)|\b[A-Z]:[\\/].*|\S*\w\.[a-z]{3,4}\b": " ",
    # The joints of ZUnit, BUNIT and phaseWaves.
    r"(?<=[a-zXYZ])(?=Unit)|(?i:(?<=\b[bxyz])(?=units?\b))"
    r"|(?i:(?<=phase)|(?<=opd)|(?<=depth)|(?<=height)|(?<=wavefront))(?=[A-Z][a-z])": "_",
    r"(?i)\w+ (removed|subtracted)": "fitted",  # "Tilt removed" is not about the tilt.
    # Quotes, the arguments of W(x, y), the format of a time, and ranges of phase.
    r'(?i)"|\([a-z], ?[a-z]\)|hh:mm': " ",
    r"(?i)((0|-\s*(pi|π))\s*(to|-|–|,|\.\.+)\s*\+?2?|mod(ulo)?\s*2)[\s*]*(pi|π)": " ",
    r"(?<=\d) ?[x×] ?(?=\d+\b(?![\^*]))": "",  # The x in 32 x 24 is no axis.
}
_SUBJECTS = re.compile(
    r"(?<![a-z])(?:"
    r"(?P<values>wave ?front|phases?(?: angles?)?|op[dl]|wfe|path(?: length)?|heights?|depths?"
    r"|distances?|range|values?|data|surface|aberrations?|errors?|map|correction|retard\w+|sag"
    r"|deformation|displacement|residual|intensit\w+|power|z|all)"
    r"|(?P<place>x|y|xy|lateral|pixels?|ax[ie]s|coord\w*|pos|positions?|spacing|pitch|width|size"
    r"|length|diameter|radius|resolution|step|grid|lens|focal|rows?|col(?:umn)?s?|sampl(?:ing|ed)"
    r"|dimensions?|aperture|cent(?:er|re|roid)|bar|stage)"
    r"|(?P<span>pv|p-v|peak.to.valley)"
    r"|(?P<other>rms|zernike|coeff\w*|tilt|angles?|field|rotation|temp\w*|wave ?length)"
    r")(?![a-z])"
)
_PREPOSITION = re.compile(r"\b(?:of|per|at|over|on|for|from|with|without|minus|after|behind)\b")
_SAYS_UNIT = re.compile(r"(?<![a-z])(units?|einheit|unité|[単单]位)(?![a-z])")
_ORDINARY_WORD = re.compile(r"2.*|pi|m|met\w+|(wave|cycle|turn|degree|lambda)s?")
"""Spellings that prose uses in other senses, as in "plane waves" and "power meter"."""
_ENDS_PHRASE = re.compile(r"\s*($|[^\w\s]|_|(at|and|over|with|for|vs|versus|against)\b|\d+ ?nm)")
# Such as "OPD (10^-3 waves)", "depth in units of 0.1 mm" and "phase [λ/10]".
_MULTIPLE = re.compile(
    rf"(?:[(\[]|\bin|\bof) ?((?:{_POWER_OF_TEN}|0\.0*1 ?)[^\W\d]+|[^\W\d]+ ?/ ?\d+)\s*(?:[)\]]|$)"
)
_UNIT_LINE = re.compile(r"\W*(?:(\w+)[\s_]*)??units?\s*[:=,;\t]+\s*([^\s,;][^,;]{0,30})[\s,;]*")
_NO_UNIT = (
    r"(gr[ae]y\s*)?(values?|levels?)|counts?|adu|dn|a\.?\s?u\.?|arb\w*.*|none|n/?a|1|-*|px|phase"
    r"|[a-z]{3,}-?\d{2,}.*"  # That is a piece of equipment.
)
DOUBTFUL, IMPLIED, UNMISTAKABLE = 0, 1, 4
"""How plainly a note names the wanted unit. The word "unit" and the right subject each add 1."""


class Stated(NamedTuple):
    unit: str
    """One of this module's, or else the file's own word."""
    note: str
    rival: str | None = None
    """Another note that is as plain, and names another unit."""


def unit_in(title: str) -> str | None:
    """The unit in a column's title. A range, a wavelength or a measurement in it names none."""
    text = _plain(title)
    found = (one for one in _UNIT.finditer(text) if not _figure(text[: one.start()], ""))
    return next(map(_name, found), None)


def stated_unit(
    notes: Sequence[str], span: float = 0, of: str = "values", least: int = IMPLIED
) -> Stated | None:
    """The unit of the "values", or of their "place", by the plainest note, and then the first.

    A peak-to-valley figure gives away the unit if it equals the values' `span`.
    """
    found = [(*one, note) for note in notes[:400] for one in _mentions(_plain(note), span, of)]
    plainest = max([least, *(strength for strength, *_ in found)])
    best = [one[1:] for one in found if one[0] == plainest]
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
    start, says_unit = 0, bool(_SAYS_UNIT.search(text))
    for one in _UNIT.finditer(text):
        before, after, unit = text[start : one.start()], text[one.end() :], _name(one)
        subject, figure = _subject(before, unit), _figure(before, after)
        if of == "values" and re.search(r"(front|phase|opd|values?) ?([(\[]|in )$", before):
            yield DOUBTFUL, unit  # At least, whatever follows.
        if figure and subject == "span" and of == "values":
            if math.isclose(float(figure.replace(",", ".")), span, rel_tol=0.1):
                yield IMPLIED, unit
        elif figure or re.match(r"\s*(/|per\b|\^)|[-.]\w|\d", after):
            continue  # A measurement, or a part of another unit.
        elif unit == "px" and of == "values":
            continue  # As in "pixel unit: nm".
        elif subject in (of, None):
            plainness = _plainness(before, one[0], after, says_unit, bool(subject))
            yield from [] if plainness is None else [(plainness, unit)]
        start = one.end()
    if of != "values":
        return
    multiple = _MULTIPLE.search(text)
    if multiple and _UNIT.search(multiple[1]) and _subject(text[: multiple.start()], "") == of:
        yield UNMISTAKABLE, multiple[1]
    named = _UNIT_LINE.fullmatch(text)
    if named and not start and not re.fullmatch(_NO_UNIT, word := named[2].strip(" '[]()")):
        whose = _SUBJECTS.fullmatch(named[1] or "")
        if not named[1] or (whose and whose.lastgroup == of):
            yield IMPLIED + 1 + bool(whose), word


def _plainness(before: str, word: str, after: str, says_unit: bool, is_named: bool) -> int | None:
    """How plainly a word between other text is a unit. The quantity may be named before it."""
    is_marked = says_unit or re.search(r"([(\[]|\bin|\w_|/)\s*$", before)
    if _ORDINARY_WORD.fullmatch(word) and not says_unit:
        is_set_off = word.endswith("s") and re.search(r"(phase|front|opd|[,:;=])\s*$", before)
        is_named = is_named and bool(is_marked or is_set_off)
        if not _ENDS_PHRASE.match(after):
            return None
    # The name of a setting, as in "Radius [mm], Inf" and "Gain [dB]: auto".
    if re.match(r"[)\]]\s*[:=,;\t]\s*([-+]?(\.?\d|inf|nan|n/a))", after) and not says_unit:
        return None
    if re.match(r"[)\]]\s*[:=]\s*\S", after) and not (is_named or says_unit):
        return None
    if not is_named and re.search(r"(?<!\w)\d+\W*$", before):  # As in "0.55 µm at 0.00 (deg)".
        return None if re.search(r"\d[.,]\d", before) else DOUBTFUL
    if is_marked or is_named or not re.search(r"\w", before + after):
        return IMPLIED + says_unit + is_named
    return None if _ORDINARY_WORD.fullmatch(word) else DOUBTFUL


def _subject(before: str, unit: str) -> str | None:
    """What the words before a unit speak of: in "height of each pixel", that is the height."""
    for clause in re.split(r"[,;]", before)[::-1]:
        for phrase in _PREPOSITION.split(clause):
            subjects = [one.lastgroup for one in _SUBJECTS.finditer(phrase)]
            if unit in WAVES and unit != "degrees":  # No position is measured in waves.
                subjects = [subject for subject in subjects if subject != "place"]
            if subjects:
                return subjects[-1]
    return None


def _figure(before: str, after: str) -> str | None:
    """The number that a unit belongs to, as in "3 mm" and "PV [µm], 1.06"."""
    found = re.search(rf"(?<![\w.])({_NUMBER})\s*$", before)
    found = found or re.fullmatch(rf"[)\]]?[\s:=,;]+({_NUMBER})[\s,;]*", after)
    return found[1] if found else None


def _plain(note: str) -> str:
    """In lower case, with words parted, and without what only looks like a unit of the values."""
    text = note[:300]
    for form, mended in _MENDED.items():
        text = re.sub(form, mended, text)
    text = unicodedata.normalize("NFKC", text).lower()
    text = re.sub(rf"{_POWER_OF_TEN}m\b", lambda one: _PREFIXED.get(one[1], one[0]), text)
    return _WAVELENGTH.sub(" ", text)


def _name(unit: re.Match[str]) -> str:
    return list(_SPELLINGS)[(unit.lastindex or 1) - 1]
