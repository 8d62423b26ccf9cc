import logging

import pytest


@pytest.fixture(autouse=True)
def usual_log_level():
    """Importing pymmcore-plus lowers the root logger's level, which `caplog` would then see."""
    logging.getLogger().setLevel(logging.WARNING)
