"""Words can change without changing anything else."""

import ast
from pathlib import Path

import pytest

import fourierdeconv as fd
from fourierdeconv.core import flags
from fourierdeconv.core.diagnostics import all_words
from fourierdeconv.protein.flags import StructureFlag


def test_every_code_in_the_source_has_words():
    """A rare error must not turn into a KeyError."""
    named = {
        node.args[0].value
        for path in Path(fd.__file__).parent.rglob("*.py")
        if "Diagnostic(" in (source := path.read_text("utf-8"))
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Call)
        and getattr(node.func, "id", "") == "Diagnostic"
        and isinstance(node.args[0], ast.Constant)
    }
    assert len(named) > 50 and named <= all_words().keys()


@pytest.mark.parametrize(
    "kind", [flags.StatusFlag, flags.VerdictFlag, flags.MinimaFlag, flags.ScanFlag, StructureFlag]
)
def test_every_flag_has_words_and_fits_its_integer(kind):
    assert set(map(flags.code_of, kind)) <= all_words().keys()
    assert flags.flag_attrs(kind, "flags")["flag_masks"].tolist() == [flag.value for flag in kind]


def test_other_words_find_the_same_bands(monkeypatch):
    spectrum = fd.examples.doublet(separation=14, snr=300)
    before = fd.decompose(spectrum, (1560, 1740))
    for code in all_words():
        monkeypatch.setitem(all_words(), code, "reworded")
    after = fd.decompose(spectrum, (1560, 1740))
    assert after.verdict != before.verdict
    assert after.drop_vars(["verdict", "note", "status"]).equals(
        before.drop_vars(["verdict", "note", "status"])
    )
