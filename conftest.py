"""Shared by the tests and by the examples in docstrings."""

import gc
import os
from collections import Counter

# Test workers, servers and kernels share the cores already. This must precede NumPy.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Or each of the many kernels and servers that the tests start would compile the package anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

import numpy as np
import pytest

import fourierdeconv as fd

_SLOW_WITHOUT_BROWSER = (
    "test_notebooks.py",
    "test_released.py",
    "test_dashboards.py",
    "test_experiments.py",
    "test_hierarchical.py",
)


def pytest_configure(config):
    # xdist would start with the files that have the most tests, and end on those with a few slow ones.
    config.option.loadscopereorder = False


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """The slowest files come first, so that no worker is left to finish one alone."""
    weights = Counter()
    for item in items:
        weights[item.path] += 20 if item.get_closest_marker("browser") else 0.1
    for path in weights:
        weights[path] += 60 * (path.name in _SLOW_WITHOUT_BROWSER)
    items.sort(key=lambda item: (-weights[item.path], item.path))


def pytest_collection_finish():
    # Or every full collection of garbage would walk through all the modules and tests.
    gc.collect()
    gc.freeze()


@pytest.fixture(autouse=True)
def _names_for_docstring_examples(doctest_namespace):
    doctest_namespace.update(fd=fd, np=np)
