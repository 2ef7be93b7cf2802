"""Programs that the tests need, and that pip does not install."""

import os
from typing import NoReturn

import pytest


def lacking(program: str) -> NoReturn:
    """Skip the test, unless this is CI, where a skip would pass unseen."""
    if os.environ.get("CI"):
        pytest.fail(f"CI needs {program}", pytrace=False)
    pytest.skip(f"needs {program}")
