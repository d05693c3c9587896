"""What each release promised still holds: its names and arguments, and the files that it wrote."""

import io
import json
import zipfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import fourierdeconv as fd
from fourierdeconv import app
from tests.released import cases, surface

# A later release may doubt more than an earlier one did.
pytestmark = pytest.mark.filterwarnings("ignore::fourierdeconv.SpectrumWarning")

HERE = Path(__file__).parent
RELEASES = {
    path.parent.name: json.loads(path.read_bytes()) | json.loads(path.with_name("contents.json").read_bytes())
    for path in sorted(HERE.glob("*/surface.json"))
}
releases = pytest.mark.parametrize("release", RELEASES)


def each(part):
    rows = [(release, name) for release, record in RELEASES.items() for name in record.get(part, ())]
    return pytest.mark.parametrize(("release", "name"), rows)


def file(release, name):
    with zipfile.ZipFile(HERE / release / "files.zip") as archive:
        return io.BytesIO(archive.read(name))


@cache
def saved(release, name):
    return fd.load(file(release, f"{name}.nc"))


def assert_unbroken(old, new):
    found = list(surface.breaks(old, new))
    assert not found, "\n".join(found)


def assert_same_numbers(result, expected, tolerance):
    for name, values in expected.items():
        found, margin = cases.variables(result)[name].values, tolerance * np.nanmax(np.abs(values))
        np.testing.assert_allclose(found, values, rtol=0, atol=margin, err_msg=name)


def assert_headings_kept(result, tables, has_same_bands=True):
    """Tables and columns may be added. Columns such as "components, band 2" come and go with the bands."""
    for place, (table, old) in enumerate(tables.items()):
        new = cases.headings(result, table if place else None)  # the first table is the default
        if not has_same_bands:
            old, new = ([heading.split(", ")[0] for heading in each] for each in (old, new))
        assert not set(old) - set(new), f"The table {table} has lost headings."


def numbers(result, names):
    axes = [dim for dim in ("wavenumber", "wavelength", "opd") if names and dim in result.coords]
    return {name: cases.variables(result)[name].values for name in (*names, *axes)}


@releases
def test_names_arguments_and_settings_are_kept(release):
    old = RELEASES[release]["names"]
    new = {
        name: surface.describe(name, value) for name, value in surface.public_names().items() if name in old
    }
    assert_unbroken(old, new)


@each("commands")
def test_flags_are_kept(release, name):
    assert_unbroken(RELEASES[release]["commands"][name], surface.describe_command(name))


@each("files")
def test_a_saved_file_opens_whole(release, name):
    loaded, old = cases.contents(saved(release, name)), RELEASES[release]["files"][name]
    for added in {"status_flags", "band_flags", "found"} - old["variables"].keys():
        loaded["variables"].pop(added, None)
    assert loaded == old


@each("results")
def test_a_program_and_a_saved_history_give_the_same_result(release, name):
    case, old = cases.CASES[name], saved(release, name)
    runs = [fd.Recipe.of(old, exact=True).apply] if case.is_recipe else []
    # A second run tells more only if there are numbers to compare, and need not be made for each release.
    if not runs or (case.held and release == list(RELEASES)[-1]):
        runs.append(case.run)
    for run in runs:
        result = run(saved(release, f"input_{case.source}"))
        assert_unbroken(RELEASES[release]["results"][name], cases.layout(result))
        assert_same_numbers(result, numbers(old, case.held), case.tolerance)
        assert all(each.attrs.get("long_name") for each in getattr(result, "data_vars", {}).values())
        assert_headings_kept(result, RELEASES[release].get("exports", {}).get(name, {}), bool(case.held))


@each("exports")
def test_a_saved_result_is_exported_with_its_headings(release, name):
    assert_headings_kept(saved(release, name), RELEASES[release]["exports"][name])


@each("summaries")
def test_the_summary_of_a_batch_keeps_its_headings(release, name, tmp_path):
    new = cases.summary_headings(name, saved(release, f"input_{name}"), tmp_path)
    assert not set(RELEASES[release]["summaries"][name]) - set(new)


@each("calibrations")
def test_a_saved_protein_calibration_gives_the_same_content(release, name):
    calibration = json.load(file(release, f"{name}.json"))
    content = cases.content_by(calibration, saved(release, "input_amide"))
    assert content.values == pytest.approx(RELEASES[release]["calibrations"][name], abs=1e-3)
    assert cases.protein_calibration()["error"] == pytest.approx(calibration["error"], rel=1e-3)


@releases
@pytest.mark.parametrize("name", ["fit", "deconvolved_fit", "multistart"])
def test_a_saved_fit_can_be_worked_with(release, name):
    old = saved(release, name)
    bands = fd.fitted_model(old).bands
    assert [band.position for band in bands] == pytest.approx(old.position.values)
    assert bands[0].name in fd.fit_report(old).text
    assert "Lorentzian" in fd.methods_paragraph(old)


@releases
def test_a_saved_recipe_opens_whole_and_runs_in_every_way(release, tmp_path):
    for name in ("recipe.json", "input_transmittance.nc"):
        (tmp_path / name).write_bytes(file(release, name).read())
    path, data = tmp_path / "recipe.json", saved(release, "input_transmittance")
    recipe, old = fd.Recipe.load(path), saved(release, "recipe_result")
    assert recipe == cases.recipe({"solvent": saved(release, "input_solvent")})
    command = ["run", path, tmp_path / "input_transmittance.nc", "-o", tmp_path / "command"]
    assert surface.console_command()([str(word) for word in command]) == 0
    fd.export(data, tmp_path / "table.csv")
    options = cases.READ_OPTIONS | {"quantity": "transmittance"}
    fd.run_recipe(path, [tmp_path / "table.csv"], tmp_path / "function", **options)
    written = [fd.load(next((tmp_path / folder).glob("*.nc"))) for folder in ("command", "function")]
    for result in (recipe.apply(data), *written):
        assert_same_numbers(result, numbers(old, cases.FITTED), 1e-5)


@releases
def test_the_search_for_bands_takes_the_options_of_a_fit(release):
    assert fd.guess_model(
        saved(release, "input_spectrum"), cases.REGION, max_bands=2, **cases.FIT_OPTIONS
    ).bands


@each("analyses")
def test_a_saved_analysis_reopens_with_its_work(release, name, request):
    old, dashboard = RELEASES[release]["analyses"][name], getattr(app, name.split()[0])()
    request.addfinalizer(dashboard.close)
    dashboard.load(file(release, f"{name}.fdz"))
    dashboard.wait()
    assert dashboard.page == old["page"] and not dashboard.status.error
    assert cases.contents(dashboard.panel("sample").result) == old["sample"]
    for page, settings in old["settings"].items():
        panel = dashboard.panel(page)
        assert panel.result is not None, panel.status.error
        assert_unbroken(settings, json.loads(json.dumps(panel.settings)))
        assert_same_numbers(panel.result, old["numbers"][page], 1e-4)
    if name == "Dashboard":
        assert dashboard.panel("fit").minima.result.sizes["start"] == 4
        assert dashboard.panel("export").decimal == ","


@pytest.mark.parametrize(
    ("later", "is_break"),
    [
        (lambda a, b=1, new=0, *, c=2, newer=0: 0, False),
        (lambda a=0, b=1, c=2: 0, False),
        (lambda a, b=1: 0, True),
        (lambda renamed, b=1, *, c=2: 0, True),
        (lambda a, new=0, b=1, *, c=2: 0, True),
        (lambda a, *, b=1, c=2: 0, True),
        (lambda a, /, b=1, *, c=2: 0, True),
        (lambda a, b, *, c=2: 0, True),
        (lambda a, b=1, *, c=3: 0, True),
        (lambda a, b=1, *, c=2, new: 0, True),
    ],
)
def test_the_guard_tells_additions_from_breaks(later, is_break):
    old, new = (surface.describe("f", function) for function in (lambda a, b=1, *, c=2: 0, later))
    assert bool(list(surface.breaks(old, new))) == is_break


def test_the_guard_lets_constants_and_results_grow_only():
    old = {"items": ["a"], "area": {"dims": ["band"]}}
    assert not list(surface.breaks(old, old | {"items": ["b", "a"], "new": {"dims": []}}))
    assert len(list(surface.breaks(old, {"items": ["b"], "area": {"dims": ["band", "x"]}}))) == 2
    assert {"0.1.0", "0.2.0"} <= RELEASES.keys()


@each("results")
def test_a_saved_result_can_be_read_as_a_table_and_a_report(release, name):
    old = saved(release, name)
    if cases.CASES[name].is_recipe:
        assert "<table" in fd.Recipe.of(old, exact=True)._repr_html_()
    if "area_error" in getattr(old, "data_vars", ()) and "band" in old.dims and "k" not in old.dims:
        areas = old.get("area_fitted", old.area).transpose(..., "band").values.ravel()
        np.testing.assert_array_equal(old.fd.table().area, areas)
        assert "rss" not in old or "position" in old.fd.report().text
