import os
from functools import cache
from pathlib import Path

import pytest
from hypothesis import settings

from fourierdeconv.core.errors import collect_warnings

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def require():
    """Skip where something optional is absent; under CI=true, fail instead."""

    def check(available, reason):
        if not available:
            (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)

    return check


@pytest.fixture(scope="session")
def data_dir(require):
    """The folder of real instrument files, which lies beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    require(folder.is_dir(), "the real instrument files (../shared/data) are absent")
    return folder


@pytest.fixture(scope="session")
def experiments(data_dir, require):
    folder = data_dir.parent / "experiments"
    require(folder.is_dir(), "the measured experiments (../shared/experiments) are absent")
    return folder


@pytest.fixture(scope="session")
def result_of():
    """The result of a step's use in steps_done.py, computed once."""

    from tests.steps_done import USES  # builds its data on import

    @cache
    def compute(name):
        data, use = USES[name]
        with collect_warnings():
            return use(data)

    return compute
