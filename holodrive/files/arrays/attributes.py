"""What the attributes of an array, or the small variables beside it, say of its values."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from holodrive.files.stored import Stored

_SCALE = r"scale.?factor|(value|data|z).?(scale|scaling|multiplier)|multiplier|bscale"
_OFFSET = r"(add|value|data|z).?offset|bzero"
_MISSING = (
    r"_?fill.?value|(missing|invalid|bad|no.?data)(.?data)?"
    r"|(missing|invalid|bad|no.?data|nan|null|blank|mask)(.?(data|pixel|point))?.?(value|marker)"
)
SIDE_NAMES = re.compile(
    rf"(?i)(.*[._/])?(units?|wavelength\w*|scale|offset|{_SCALE}|{_OFFSET}|{_MISSING}"
    r"|description|title|comments?|notes?)"
)


def with_attributes(
    stored: Stored, own: Mapping[str, Any], beside: Mapping[str, Any] | None = None
) -> Stored:
    """`own` attributes belong to the array. Those `beside` it belong to its group or file.

    A bare "scale" or "offset" beside it may as well be that of an axis, so it stays a note.
    """
    notes = [stored.name, *stored.notes]
    stated: dict[str, list[float]] = {"scale": [], "offset": [], "missing": []}
    for attributes, bare in ((own, True), (beside or {}, False)):
        for key, value in attributes.items():
            items = np.ravel(value)[:2].tolist()
            if len(items) != 1:
                continue
            item = items[0].decode(errors="replace") if isinstance(items[0], bytes) else items[0]
            forms = {
                "scale": _SCALE + "|scale|scaling|(rescale.?)?slope" * bare,
                "offset": _OFFSET + "|offset|(rescale.?)?intercept" * bare,
                "missing": _MISSING,
            }
            field = next((one for one in forms if re.fullmatch(forms[one], key, re.I)), None)
            if field and (number := _number(item)) is not None:
                stated[field].append(number)
            else:
                notes.append(f"{key}: {item}"[:1000])
    return replace(
        stored,
        notes=tuple(filter(None, notes)),
        scale=[*stated["scale"], stored.scale][0],
        offset=[*stated["offset"], stored.offset][0],
        missing=(*stored.missing, *stated["missing"]),
    )


def _number(item: Any) -> float | None:
    try:
        return float(item)
    except (TypeError, ValueError):
        return None
