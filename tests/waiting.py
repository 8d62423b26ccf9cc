"""Waiting for an event, never for a time."""

import time


def eventually(condition, timeout_s=60):
    """The condition's first true value. The limit is only there to end a failing test."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return value
