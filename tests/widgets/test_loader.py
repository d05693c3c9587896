import json

import numpy as np
import pytest
from playwright.sync_api import expect

import fourierdeconv as fd
from fourierdeconv.widgets import SpectrumLoader
from tests.io.test_archives import FILES, packed
from tests.prepare.spikes.spiked import despiked

BARE = "".join(f"{500 + i},{i % 7 / 10}\n" for i in range(40)).encode()
STAGES = b"Pixel,nm,Dark,<b>\n" + b"".join(b"%d,%d,8,%d\n" % (i, 500 + i, i * i % 70) for i in range(30))
AMBIGUOUS = b"1,600\t2,345\n1,601\t2,346\n1,602\t2,001"


@pytest.fixture
def loader():
    panel = SpectrumLoader(upload_limit_mb=0.01)
    yield panel
    panel.close()


def assert_code_gives_result(loader):
    names = {"fd": fd}
    exec(loader.code(), names)  # noqa: S102
    assert names["result"].identical(loader.result)


def test_it_starts_empty_without_an_error(loader):
    assert loader.result is None and not loader.status.text


def test_a_guessed_unit_can_be_overridden_for_this_file_only(loader):
    loader.upload({"a.csv": BARE})
    assert loader.result.dims == ("wavelength",) and loader.status.codes == ["unit_guessed"]
    loader.unit = "cm-1"
    assert loader.result.dims == ("wavenumber",) and not loader.status.text
    loader.upload({"a.csv": BARE, "<b>.csv": BARE})
    assert loader.unit is None and loader.result.spectrum.values.tolist() == ["a", "<b>"]


def test_an_ambiguous_file_shows_both_readings_to_choose_from(loader):
    loader.upload({"a.txt": AMBIGUOUS})
    assert loader.result is None and loader.status.codes == ["ambiguous_mark"]
    point, comma = loader.readings.cards
    assert [card.plot.marks["spectrum 0"].y[0] for card in (point, comma)] == [2345, 2.345]
    point.button.click()
    assert loader.result.wavenumber[0] == 1600 and not loader.status.error and not loader.readings.cards


def test_a_refusal_opens_the_fold_that_settles_it(loader):
    loader.upload({"a.txt": b"1:2\n2:3\n3:1"})
    assert loader.status.codes == ["no_table"] and loader.options_fold.opened


def test_files_of_different_days_are_put_on_one_axis(loader, tmp_path):
    for day in range(3):
        rows = "".join(f"{1600 + i + day / 4},{i % 7}\n" for i in range(30))
        (tmp_path / f"day {day}.csv").write_text(f"cm-1,A\n{rows}")
    loader.path = tmp_path
    assert loader.result.notnull().all() and "put_on_common_axis" in loader.status.codes
    assert not loader.status.warnings
    assert_code_gives_result(loader)
    loader.common_axis = False
    assert loader.result.shape == (3, 90) and "axes_differ" in loader.status.codes


def roles_shown(loader):
    return [column.role.value for column in loader.role_table.columns]


def test_a_role_can_be_changed(loader, tmp_path):
    (tmp_path / "a.csv").write_bytes(STAGES)
    loader.path = tmp_path / "a.csv"
    assert roles_shown(loader) == ["pixel", "axis", "dark", "measurement"]
    assert loader.status.diagnostics[0]["columns"] == (("Dark", "dark"),) and loader.status.note
    assert "&lt;b&gt;" in loader.role_table.columns[3].cells.value
    loader.role_table.columns[2].role.value = "measurement"
    assert loader.result.spectrum.values.tolist() == ["Dark", "<b>"] and not loader.status.text
    assert_code_gives_result(loader)
    settings, result = json.loads(json.dumps(loader.settings)), loader.result
    loader.upload({"b.csv": STAGES})
    assert loader.roles is None and loader.result.ndim == 1
    loader.settings = settings
    assert loader.result.identical(result)


def test_a_table_that_is_refused_is_shown_so_that_an_axis_can_be_chosen(loader):
    loader.upload({"a.csv": b"Pixel,Counts\n" + b"".join(b"%d,%d\n" % (i, i * i % 7) for i in range(30))})
    assert loader.result is None and loader.status.codes == ["uncalibrated_axis"]
    loader.role_table.columns[0].role.value = "axis"
    assert loader.result.wavenumber[-1] == 29 and roles_shown(loader) == ["axis", "measurement"]


def test_a_project_offers_its_data_sets(data_dir):
    loader = SpectrumLoader(data_dir / "vendor/witec_Si-data.WIP")
    assert loader.status.codes == ["several_datasets"] and not roles_shown(loader)
    loader.dataset = "Time Series_000_Spec.Data 1"
    assert loader.result.sizes["time"] == 100 and not loader.status.text
    assert_code_gives_result(loader)
    loader.close()


def test_every_example_loads(loader):
    for name in loader.traits()["example"].values:
        loader.example = name
        assert loader.result.name.startswith("synthetic"), loader.status.error
        assert_code_gives_result(loader)


def test_the_last_source_holds_and_settings_restore_it(loader, tmp_path):
    (tmp_path / "a.csv").write_bytes(BARE)
    loader.example = "doublet"
    loader.update(path=tmp_path / "a.csv", table_layout="columns", quantity="absorbance")
    assert loader.example is None and loader.result.long_name == "absorbance"
    assert_code_gives_result(loader)
    settings, result = loader.settings, loader.result
    loader.upload({"b.csv": BARE})
    assert (loader.path, loader.result.name) == ("", "b")
    loader.settings = settings
    assert loader.result.identical(result)


@pytest.mark.parametrize("name", ["omnic/interferogram.SPA", "uvvis/nist_webbook_toluene.jdx"])
def test_what_it_passes_on_is_a_usable_spectrum(loader, data_dir, name):
    loader.path = data_dir / name
    assert loader.status.note and np.isfinite(despiked(loader.result)).all()
    assert_code_gives_result(loader)


def test_without_the_path_field_no_file_of_the_server_is_read(tmp_path):
    (tmp_path / "a.csv").write_bytes(BARE)
    loader = SpectrumLoader(allow_path=False)

    def classes(widget):
        return [
            *widget._dom_classes,
            *(c for child in getattr(widget, "children", ()) for c in classes(child)),
        ]

    assert "fd-set-path" not in classes(loader)
    with pytest.raises(fd.InputError, match="uploads only"):
        loader.settings = {"path": str(tmp_path / "a.csv")}
    loader.upload({str(tmp_path / "a.csv"): b""})
    assert loader.result is None and loader.status.codes == ["empty_file"]
    loader.close()


def test_too_large_an_upload_keeps_the_last_result(loader):
    loader.upload({"a.csv": BARE})
    with pytest.raises(fd.InputError, match=r"too large.*limit is 0\.01 MB"):
        loader.upload({"b.csv": BARE * 100})
    assert loader.result.name == "a"


def test_an_uploaded_archive_is_a_series_and_its_notes_are_listed(loader):
    loader.upload({"day.zip": packed("zip", FILES | {"notes.txt": "Monday"})})
    assert loader.result.spectrum.values.tolist() == ["s2", "s10"] and "not_spectra" in loader.status.codes


@pytest.mark.browser
def test_in_the_page(show, tmp_path):
    (tmp_path / "<b>one.csv").write_bytes(BARE)
    (tmp_path / "two.csv").write_bytes(BARE)
    (tmp_path / "huge.csv").write_bytes(bytes(21_000_000))
    # More than a notebook server takes in one message.
    (tmp_path / "large.csv").write_text("".join(f"{2000 + i}{',0.123456' * 999},{i}\n" for i in range(1400)))
    screen = show("SpectrumLoader(upload_limit_mb=20)", host="lab")
    screen.press("Amide I")
    expect(screen.find(".fd-heading")).to_have_text("synthetic amide I")
    screen.upload(tmp_path / "huge.csv", target=".fd-upload button")
    expect(screen.find(".fd-error")).to_contain_text("huge.csv is too large to upload: 21.0 MB")
    screen.upload(tmp_path / "large.csv", target=".fd-upload button")
    expect(screen.find(".fd-main")).to_contain_text("1,000 spectra (12 shown) · 1,400 points")
    screen.upload(tmp_path / "<b>one.csv", tmp_path / "two.csv", target=".fd-upload button")
    expect(screen.find(".fd-legend")).to_contain_text("<b>one")
    screen.choose("unit", "cm⁻¹")
    expect(screen.find(".fd-main")).to_contain_text("from 500 to 539 cm⁻¹")
    (tmp_path / "stages.csv").write_bytes(STAGES)
    screen.upload(tmp_path / "stages.csv", target=".fd-upload button")
    screen.find(".fd-role:has-text('<b>')").wait_for()
    screen.all(".fd-role select").nth(2).select_option(label="Measurement")
    expect(screen.find(".fd-main")).to_contain_text("2 spectra")
    screen.press("Reset roles")
    expect(screen.find(".fd-main")).to_contain_text("set aside: Dark")
    screen.type("path", tmp_path / "missing.csv")
    expect(screen.find(".fd-error")).to_contain_text("no such file")


def test_the_pressures_in_the_titles_become_the_axis_of_the_co_series(data_dir):
    loader = SpectrumLoader(data_dir / "omnic/co_on_mo_alumina_series.SPG")
    loader.status.cures["Use it as the axis"].click()
    series = loader.result
    assert series.dims == ("pressure", "wavenumber")
    assert series.pressure.units == "torr"
    assert series.pressure.values[[0, 1, -1]].tolist() == [1.004, 0.905, 0.003]
    assert loader.status.diagnostics[0]["value"] == 0.26  # its title lacks a zero
    loader.series_values = loader.series_values.replace("0.26 ", "0,026\n")
    assert not loader.status.text
    exec(loader.code(), scope := {"fd": fd})  # noqa: S102
    assert scope["result"].identical(loader.result)


@pytest.mark.parametrize(
    ("name", "values", "code"),
    [
        ("T", "1 2", "series_values_miscounted"),
        ("T", "1 2 x", "series_value_no_number"),
        ("band", "1 2 3", "series_name_taken"),
    ],
)
def test_a_wrong_axis_leaves_the_series_as_it_is(name, values, code):
    series = fd.examples.melting_series()[:3]
    loader = SpectrumLoader(series, series_name=name, series_values=values)
    assert loader.result is series
    assert loader.status.diagnostics[0]["cause"].code == code
