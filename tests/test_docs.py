import re
import runpy
from pathlib import Path

import pytest

import fourierdeconv as fd
from docs import make_api
from fourierdeconv import app, widgets
from tests.diagnostics import warns

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def python_blocks(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [page for page in PAGES if python_blocks(page)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = tmp_path / "page.py"
    script.write_text("\n".join(python_blocks(page)), "utf-8")
    with warns(also=["spikes_removed"]):  # it names what went, and casts no doubt
        names = runpy.run_path(str(script))
    for panel in [value for value in names.values() if hasattr(value, "status") and hasattr(value, "wait")]:
        panel.wait()
        assert not panel.status.error
        panel.close()


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), f"{target}#{anchor}"


def test_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_api_reference_is_current():
    assert (ROOT / "docs" / "api.md").read_text("utf-8") == make_api.page(), "run: python -m docs.make_api"


@pytest.mark.parametrize("module", [fd, fd.examples, widgets, app], ids=lambda module: module.__name__)
def test_every_public_name_is_documented(module):
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    for name in set(module.__all__) - {"examples"}:
        assert f"### {name}\n" in reference
        assert getattr(module, name).__doc__
