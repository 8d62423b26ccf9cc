import threading

import pytest

from holodrive.calibration.waiting import interruptibly


def test_a_call_that_hangs_is_left_behind():
    started, released = threading.Event(), threading.Event()

    def check():
        if started.is_set():
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interruptibly(lambda: (started.set(), released.wait()), check)
    released.set()


def test_the_result_or_the_error_comes_back():
    assert interruptibly(lambda: 3, lambda: None) == 3
    with pytest.raises(ZeroDivisionError):
        interruptibly(lambda: 1 / 0, lambda: None)
