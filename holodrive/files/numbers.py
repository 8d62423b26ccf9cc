"""Numbers as people write them."""

import math
import re
from decimal import Decimal
from typing import Any

NUMBER = re.compile(r"[-+]?(\d{1,40}(\.\d{0,40})?|\.\d{1,40})(e[-+]?\d{1,3})?", re.I | re.A)


def parse_number(value: Any) -> int | float | None:
    """A finite number, or text that spells one in decimal. Whole numbers stay exact."""
    if isinstance(value, str):
        text = value.strip().replace("\N{MINUS SIGN}", "-")
        if not NUMBER.fullmatch(text):
            return None
        exact = Decimal(text)
        value = int(exact) if exact == int(exact) else float(exact)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    return value if abs(value) < 1e300 and math.isfinite(value) else None
