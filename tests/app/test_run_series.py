import json
import os
import zipfile

import numpy as np
import pandas as pd
import pytest

import fourierdeconv as fd
from fourierdeconv.app import RamanDashboard, run
from tests.diagnostics import warns

MODEL = fd.Model([fd.Band(1997, 18, 1)])


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def files():
    """Synthetic, with areas of 1, 2 and 3."""
    line, noise = fd.examples.lorentzian(), np.random.default_rng(0).normal
    for area in (1, 2, 3):
        fd.export(line.copy(data=area * line.values + noise(0, 1e-3, line.size)), f"s{area}.csv")
    return ["s1.csv", "s2.csv", "s3.csv"]


def test_the_command_gives_the_numbers_of_the_dashboard(data_dir, capsys):
    pattern = str(data_dir / "standards/repeat_*.txt")
    with warns(also=...):
        dashboard = RamanDashboard(fd.read(pattern))
    panel = dashboard.panel("series")
    model = fd.Model([fd.Band(619, 7, 1e4), fd.Band(638, 8, 6e4), fd.Band(670, 10, 1e4)])
    panel.update(model=model, region=(590, 720), share_positions=True, share_widths=True)
    panel.run()
    dashboard.wait()
    shown = panel.result
    dashboard.close()
    fd.Recipe.of(shown).save("recipe.json")
    assert run.main(["recipe.json", pattern, "-o", "out"]) == 0
    assert "5 as one series" in capsys.readouterr().out
    for name in ("position", "width", "area", "area_error"):
        assert fd.load("out/all_spectra.nc")[name].values == pytest.approx(shown[name].values, nan_ok=True)
        assert fd.load("out/repeat_4.nc")[name].values == pytest.approx(shown[name].values[3], nan_ok=True)
    assert pd.read_csv("out/summary.csv")["band 0 area"].values == pytest.approx(shown.area[:, 0], rel=0.01)


def test_a_recipe_remembers_that_it_was_made_on_a_series(files):
    series = fd.read(files)
    recipe = fd.Recipe.of(fd.normalize(series))
    recipe.save("recipe.json")
    assert fd.Recipe.load("recipe.json").series and recipe.with_arguments("normalize", method="area").series
    for other in (series[0], series[:1], series.expand_dims(y=2)):
        alone = fd.Recipe.of(fd.normalize(other))
        assert not alone.series and json.loads(alone.to_json())["version"] == 1


def test_a_bad_file_or_another_stack_stays_out_of_the_series(files, tmp_path):
    fd.save(fd.read(files), "stack.nc")
    fd.export(fd.to_wavelength(fd.read(files[0])), "nm.csv")
    (tmp_path / "bad.csv").write_text("no numbers here")
    recipe = fd.Recipe([("fit", {"model": MODEL, "shared": ["width"]})], unit="cm-1")  # as 0.2 saved it
    given = ["s3.csv", "bad.csv", "stack.nc", "nm.csv", "s1.csv"]
    with warns("files_failed", count=2):
        summary = fd.run_recipe(recipe, given, "out", formats=["nc", "csv"])
    assert summary["band 0 area"].values == pytest.approx([3, np.nan, 1, 2, 3, np.nan, 1], 0.02, nan_ok=True)
    widths = summary["band 0 width (cm-1)"]
    assert widths[0] == widths[6] != widths[2]
    assert fd.load("out/all_spectra.nc").spectrum.values.tolist() == ["s3", "s1"]
    fd.export(fd.read(files), "stack.csv")
    summary = fd.run_recipe(recipe, ["s3.csv", "stack.csv"], "all", series=True)
    assert summary["band 0 area"].values == pytest.approx([3, 1, 2, 3], 0.02)
    assert summary["band 0 width (cm-1)"].nunique() == 1 and fd.load("all/stack.nc").sizes["spectrum"] == 3


def test_a_folder_with_notes_and_axes_that_differ(tmp_path):
    os.mkdir("day")
    for number in (1, 2, 10):
        line = number * fd.examples.lorentzian(snr=1e4)
        fd.export(line.interp(wavenumber=line.wavenumber.values[5:-5] + number / 47), f"day/s{number}.csv")
    (tmp_path / "day/notes.txt").write_text("no numbers here")
    recipe = fd.Recipe([("fit", {"model": MODEL})], series=True)
    for _ in range(2):
        with warns("not_spectra", names=("notes.txt",)):
            summary = fd.run_recipe(recipe, "day", "day/out", formats=["nc", "csv"], overwrite=True)
        assert summary["band 0 area"].values == pytest.approx([1, 2, 10], rel=0.01)
    assert fd.load("day/out/all_spectra.nc").measured.notnull().all() and all(summary.warnings)


@pytest.mark.parametrize("flag", ["--series", "--separately"])
def test_an_archive_is_run_as_a_folder_is(files, flag, capsys):
    with zipfile.ZipFile("day.zip", "w") as archive:
        archive.writestr("notes.txt", "no numbers here")
        for name in files:
            archive.write(name, f"../{name}")
    fd.Recipe([("fit", {"model": MODEL})]).save("recipe.json")
    assert run.main(["recipe.json", "day.zip", "-o", "out", flag]) == 0
    summary = pd.read_csv("out/summary.csv")
    assert run.main(["recipe.json", *files, "-o", "plain", flag]) == 0
    assert summary.drop(columns="file").equals(pd.read_csv("plain/summary.csv").drop(columns="file"))
    assert summary["file"].tolist() == [os.path.join("day.zip", name) for name in files]
    assert os.path.exists("out/s2.nc") and "notes.txt" in capsys.readouterr().err


def test_the_results_of_one_run_are_the_series_of_the_next(files):
    fd.run_recipe(fd.Recipe([("crop", {"region": (1900, 2100)})]), files, "cropped")
    with warns("not_spectra", names=("summary.csv",)):
        summary = fd.run_recipe(fd.Recipe([("fit", {"model": MODEL, "shared": ["width"]})]), "cropped", "out")
    assert summary["band 0 area"].values == pytest.approx([1, 2, 3], rel=0.02)
    assert summary["band 0 width (cm-1)"].nunique() == 1


def test_sharing_is_not_dropped_in_silence(files):
    recipe = fd.Recipe.of(fd.fit(fd.read(files), MODEL, shared=["width"]))
    recipe.save("recipe.json")
    assert run.main(["recipe.json", *files, "-o", "out", "--separately"]) == 0
    summary = pd.read_csv("out/summary.csv")
    assert summary["band 0 width (cm-1)"].nunique() == 3 and summary.warnings.notnull().all()
    assert "all_spectra.nc" not in os.listdir("out")
    with warns("sharing_needs_a_series"):
        recipe.apply(fd.read(files[0]))


def test_earlier_results_of_what_now_fails_are_set_aside(files, tmp_path):
    recipe = fd.Recipe.of(fd.fit(fd.read(files), MODEL))
    fd.run_recipe(recipe, files, "out")
    (tmp_path / "s2.csv").write_text("broken")
    with warns("files_failed", count=1):
        summary = fd.run_recipe(recipe, files, "out", overwrite=True)
    assert sorted(os.listdir("out")) == ["all_spectra.nc", "s1.nc", "s2.nc.old", "s3.nc", "summary.csv"]
    assert "s2.nc.old" in summary.warnings[1]
    with warns("files_failed", count=3):
        fd.run_recipe(recipe.with_arguments("fit", region=(10, 20)), files, "out", overwrite=True)
    assert [name for name in os.listdir("out") if not name.endswith(".old")] == ["summary.csv"]


def test_a_blank_has_no_bands_and_has_not_failed():
    line = fd.examples.lorentzian()
    fd.export(line.copy(data=np.random.default_rng(0).normal(size=line.size)), "blank.csv")
    summary = fd.run_recipe(fd.Recipe([("decompose", {})]), "blank.csv", "out")
    result = fd.load("out/blank.nc")
    assert result.sizes["band"] == 0
    assert (summary.status.item(), summary.verdict.item()) == ("ok", result.verdict.item())
    fd.export(line.copy(data=np.random.default_rng(1).normal(size=line.size)), "blank2.csv")
    summary = fd.run_recipe(fd.Recipe([("decompose", {})], series=True), "blank*.csv", "both")
    assert summary.status.tolist() == ["ok", "ok"]
