"""Asserting on the codes and numbers of warnings and errors, never on their words."""

from contextlib import contextmanager

import pytest

import fourierdeconv as fd
from fourierdeconv.core.errors import collect_warnings


def codes(diagnostics):
    return [each.code for each in diagnostics]


@contextmanager
def warns(*expected, also=(), **details):
    """The block warns with each expected code, and with no others but those in ``also`` (``...`` for any).

    Some warning with the first code has these ``details``, among them ``bands`` and ``span``. Yields the list
    of diagnostics.
    """
    with collect_warnings() as diagnostics:
        yield diagnostics
    seen = set(codes(diagnostics))
    assert set(expected) <= seen, diagnostics
    assert also is ... or seen <= {*expected, *also}, diagnostics
    if details:
        assert any(_has(each, details) for each in diagnostics if each.code == expected[0]), diagnostics


@contextmanager
def refuses(code, **details):
    """The block raises an InputError with this code and these details."""
    with pytest.raises(fd.InputError) as caught:
        yield caught
    assert caught.value.code == code, caught.value.diagnostic
    assert _has(caught.value.diagnostic, details), caught.value.diagnostic


def flagged(flags):
    """The meanings that are set anywhere in a variable of flags."""
    return {meaning for meaning in flags.attrs["flag_meanings"].split() if fd.has_flag(flags, meaning).any()}


def _has(diagnostic, details):
    own = {"bands": diagnostic.bands, "span": diagnostic.span, **diagnostic.details}
    return all(own[name] == value for name, value in details.items())
