"""A finding is plain data: `ok`, and either facts or a `problem`."""

from collections.abc import Callable
from typing import Any

from holodrive.backends.gpu.readiness import first_line
from holodrive.display.monitors import NoDisplayError

Finding = dict[str, Any]


def tried(check: Callable[..., Finding], *arguments: Any) -> Finding:
    try:
        return {"ok": True, **check(*arguments)}
    except NoDisplayError as error:
        return failed(error.reason)
    except Exception as error:
        return failed(first_line(error))


def failed(problem: str) -> Finding:
    return {"ok": False, "problem": problem}
