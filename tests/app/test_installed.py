"""The command as users get it: installed from a wheel or a git URL, and run from another folder."""

import io
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from scipy.signal import find_peaks

import fourierdeconv as fd
from tests.browser import Server, expect, free_port

ROOT = Path(__file__).resolve().parents[2]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("source")
    shutil.copytree(
        ROOT / "fourierdeconv", folder / "fourierdeconv", ignore=shutil.ignore_patterns("__pycache__")
    )
    for path in (ROOT / "pyproject.toml", ROOT / "README.md", ROOT / ".gitignore", *ROOT.glob("LICENSE*")):
        shutil.copy(path, folder)
    return folder


@pytest.fixture(scope="module")
def from_wheel(source, tmp_path_factory):
    wheels, site = tmp_path_factory.mktemp("wheels"), tmp_path_factory.mktemp("site")
    run(*PIP, "wheel", *OFFLINE, "--wheel-dir", wheels, source)
    run(*PIP, "install", *OFFLINE, "--no-compile", "--target", site, *wheels.glob("*.whl"))
    return site


@pytest.fixture(scope="module")
def served(from_wheel, tmp_path_factory):
    """Starts the installed command, and returns the address that it prints."""
    servers = []

    def serve(*arguments, folder=None):
        port, folder = free_port(), folder or tmp_path_factory.mktemp("elsewhere")
        command = [sys.executable, next(from_wheel.glob("*/fourierdeconv")), "--no-browser", f"--port={port}"]
        servers.append(Server([*command, *arguments], folder, port, env={"PYTHONPATH": str(from_wheel)}))
        return servers[-1].wait_for_output(r"http://127\.0\.0\.1:\d+/\?token=\w+")

    yield serve
    for server in servers:
        server.stop()


@pytest.fixture(scope="module")
def address(served):
    return served()


@pytest.fixture
def screen(address, new_screen):
    """The first page, showing its example."""
    return opened(new_screen(width=1366, height=768), address)


def opened(screen, address, title="synthetic amide I"):
    screen.page.goto(address)
    expect(screen.find(".fd-heading")).to_have_text(title)
    screen.find("path.line").wait_for()
    return screen


def load(screen, path, title=None):
    screen.upload(path)
    expect(screen.find(".fd-holder .fd-main")).to_contain_text(title or path.stem)


def table(content):
    return pd.read_csv(io.BytesIO(content))


def column(frame, name):
    return frame.filter(regex=f"^{name}").iloc[:, 0]


def export(screen, result):
    screen.step("Export")
    expect(screen.find(".fd-set-result").locator("option:checked")).to_have_text(result)
    screen.find(".fd-holder :is(iframe, .fd-preview img)").wait_for()


def fit(screen):
    screen.step("Fit")
    screen.press("Find bands")
    expect(screen.button("Band table")).to_be_enabled()


def files_in(package):
    return {
        p.relative_to(package) for p in package.rglob("*") if p.is_file() and "__pycache__" not in p.parts
    }


def test_a_git_url_and_a_wheel_install_every_file(source, from_wheel, tmp_path, require):
    require(shutil.which("git"), "git is not on the PATH")
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "test"]):
        run(*git, *arguments)
    site = tmp_path / "site"
    run(*PIP, "install", *OFFLINE, "--no-compile", "--target", site, f"git+{source.as_uri()}")
    expected = files_in(source / "fourierdeconv")
    assert files_in(site / "fourierdeconv") == files_in(from_wheel / "fourierdeconv") == expected
    script = (
        f"import sys; sys.path.insert(0, {str(site)!r}); import fourierdeconv as fd; "
        "print(float(fd.deconvolve(fd.examples.lorentzian(), 20, 2).idxmax()), fd.__file__)"
    )
    assert run(sys.executable, "-c", script, cwd=tmp_path).startswith(f"2000.0 {site}")


def go_on(screen, *pages):
    for page in pages:
        screen.press(f"Next: {page}")
        expect(screen.button(f"Next: {page}")).to_be_hidden()
        screen.find(".fd-holder .fd-side").wait_for()


def near(found, expected, reach):
    return all(np.abs(np.asarray(found) - each).min() < reach for each in expected)


@pytest.mark.browser
def test_a_whole_infrared_spectrum_becomes_a_workbook(screen, data_dir):
    path = data_dir / "jcamp" / "official_difdup.JCM"
    load(screen, path, "3,735 points")
    go_on(screen, "Prepare")
    screen.page.mouse.move(*screen.pixel(1500))
    expect(screen.find(".fd-readout")).to_contain_text(re.compile(r"x (149\d|150\d)"))
    go_on(screen, "Identify", "Narrow")
    fit(screen)
    export(screen, "Band fit")
    sheets = pd.read_excel(io.BytesIO(screen.download("Excel")[1]), sheet_name=["bands", "curves"])
    measured = fd.read(path)
    dips = measured.wavenumber.values[
        find_peaks(-measured.values, prominence=0.3 * np.ptp(measured.values))[0]
    ]
    assert np.ptp(dips) > 1400 and near(column(sheets["bands"], "position"), dips, 5)
    assert list(sheets["curves"])[5:] == [f"components, {label}" for label in sheets["bands"]["band"]]
    assert sheets["bands"]["band"].str.endswith("cm⁻¹").all()
    screen.press("Size, font and colour")
    screen.choose("size", "One column, 8.5 × 7 cm")
    screen.tick("black_and_white")
    pixels = imread(io.BytesIO(screen.download("PNG")[1]))[..., :3]
    assert pixels.shape[1] / 600 * 2.54 == pytest.approx(8.5, abs=0.05)
    assert np.ptp(pixels, axis=2).max() < 0.01


@pytest.mark.browser
def test_vibronic_bands_are_fitted_in_electronvolts(screen, data_dir):
    load(screen, data_dir / "uvvis" / "shimadzu_vibronic_bands.txt", "UV-vis")
    go_on(screen, "Prepare")
    screen.press("Convert to eV")
    expect(screen.find(".fd-holder")).to_contain_text("Energy (eV)")
    go_on(screen, "Narrow")
    fit(screen)
    export(screen, "Band fit")
    positions = table(screen.download("Bands")[1])["position (eV)"]
    assert near(1239.84 / positions, [552, 512], 8)  # the two maxima, in nm
    assert "photon energy" in screen.download("Report")[1].decode()
    assert b"Energy (eV)" in screen.download("SVG")[1]


@pytest.mark.browser
def test_the_areas_of_adsorbed_co_are_plotted_against_its_pressure(screen, data_dir):
    path = data_dir / "omnic" / "co_on_mo_alumina_series.SPG"
    load(screen, path, "19 spectra")
    screen.press("Use it as the axis")
    expect(screen.find(".fd-warning")).to_contain_text("0.26 torr is out of order")
    go_on(screen, "Prepare")
    screen.drag_data((2240,), (2040,), plot=screen.all(".fd-plot").nth(1))
    expect(screen.find(".fd-holder")).to_contain_text("Steps: crop")
    go_on(screen, "Identify", "Narrow", "Fit")
    screen.choose("count", "4")
    fit(screen)
    go_on(screen, "All spectra")
    screen.press("Fit all")
    expect(screen.find(".fd-parameter")).to_contain_text("Pressure (torr)")
    screen.click_at(0.5, plot=".fd-parameter .fd-plot")
    expect(screen.find(".fd-chooser")).to_contain_text("0.503 torr")
    areas = table(screen.download("CSV")[1]).set_index("pressure (torr)").filter(regex=r"^Area \d+ cm⁻¹$")
    areas.columns = [int(name.split()[1]) for name in areas]
    assert list(areas.columns) == pytest.approx([2068, 2116, 2158, 2187], abs=5)
    measured = fd.read(path).sel(wavenumber=2158, method="nearest")
    assert np.corrcoef(areas.iloc[:, 2], measured)[0, 1] > 0.95
    export(screen, "Fits of all spectra")
    assert b"Pressure (torr)" in screen.download("SVG")[1]
    assert "pressure (torr)" in screen.download("Bands")[1].decode()


@pytest.mark.browser
def test_the_graphene_map_becomes_a_picture_of_the_g_position(screen, data_dir):
    screen.find(".fd-header").get_by_role("button", name="Raman").click()
    screen.button("Next: Despike").wait_for()
    load(screen, data_dir / "raman" / "graphene_map_6x6_spikes.wdf", "6 × 6 spectra")
    go_on(screen, "Despike")
    expect(screen.find(".fd-holder")).to_contain_text("Spikes removed")
    go_on(screen, "Baseline", "Identify", "Fit", "All spectra")
    screen.press("Fit all")
    expect(screen.find(".fd-holder")).to_contain_text("36 of 36 spectra fitted")
    screen.choose("parameter", "Position")
    g_band = screen.find(".fd-set-band").locator("option", has_text=re.compile(r"^158\d")).text_content()
    screen.choose("band", g_band)
    expect(screen.find(".fd-parameter")).to_contain_text(f"Position (cm⁻¹), {g_band}".replace("\xa0", " "))
    shown = screen.download("PNG")[1]
    positions = column(table(screen.download("CSV")[1]), "Position")
    assert len(positions) == 36
    assert abs(positions - 1582).max() < 6
    export(screen, "Fits of all spectra")
    assert screen.download("PNG")[1] == shown
    assert "Position (cm⁻¹)" in screen.download("SVG")[1].decode()


@pytest.mark.browser
def test_an_opus_file_becomes_a_report_and_its_saved_analysis_reopens(
    screen, served, new_screen, data_dir, tmp_path
):
    load(screen, data_dir / "opus" / "nir_rapeseed_extra_blocks.0", "Colza")
    screen.press("Next: Prepare")
    screen.find(".fd-set-baseline").wait_for()
    screen.drag_data((6000,), (5500,), plot=screen.all(".fd-plot").nth(1))
    expect(screen.find(".fd-holder")).to_contain_text("Steps: crop")
    screen.step("Narrow")
    suggested = screen.value("k")
    screen.slide("k", 0.15)
    screen.until(lambda: screen.value("k") == "1.6" != suggested)
    fit(screen)
    export(screen, "Band fit")
    name, report = screen.download("Report")
    assert name == "nir_rapeseed_extra_blocks_0_decompose_report.html"
    for words in (": nir_rapeseed_extra_blocks.0</h1>", "crop", "<img"):
        assert words in report.decode()
    before = fd.load(io.BytesIO(screen.download("netCDF")[1]))
    assert np.abs(before.position - 5800).min() < 25  # the first overtone of the oil's CH2 stretch

    name, content = screen.download("Save analysis")
    (tmp_path / name).write_bytes(content)
    screen.page.close()
    # Through the button of another dashboard, of a server started on another file.
    x = np.arange(900.0, 1100.0)
    np.savetxt(tmp_path / "my band.txt", np.c_[x, 1 / (1 + ((x - 1004) / 8) ** 2)])
    screen = opened(new_screen(), served("my band.txt", "--dashboard=raman", folder=tmp_path), "my band")
    expect(screen.button("Next: Despike")).to_be_visible()
    screen.upload(tmp_path / name, target=".fd-header .fd-upload > button")
    screen.find("iframe").wait_for()
    assert fd.load(io.BytesIO(screen.download("netCDF")[1])).identical(before)
    screen.step("Narrow")
    assert screen.value("k") == "1.6"


@pytest.mark.browser
def test_a_protein_and_its_buffer_become_percentages(screen, data_dir):
    protein, buffer = (data_dir / "protein" / name for name in ("protein_in_buffer.txt", "buffer.txt"))
    screen.press("Protein amide I")
    screen.button("Next: Buffer").wait_for()
    load(screen, protein)
    screen.step("Buffer")
    load(screen, buffer)
    screen.step("Structure")
    expected = fd.secondary_structure(fd.subtract_solvent(fd.read(protein), fd.read(buffer))).fraction
    sheet = f"{float(expected.sel(structure='beta-sheet')):.1f}"
    expect(screen.find(".fd-percentages tr:has-text('beta-sheet') td:nth-child(2)")).to_have_text(sheet)
    export(screen, "Secondary structure")
    np.testing.assert_allclose(
        column(table(screen.download("Structure")[1]), "fraction"), expected, atol=1e-3
    )
    assert f">{sheet}<" in screen.download("Report")[1].decode()


@pytest.mark.browser
def test_wrong_files_get_a_plain_message_and_the_page_goes_on(screen, data_dir, tmp_path):
    wrong, huge = tmp_path / "<b>notes.pdf", tmp_path / "huge.spc"
    wrong.write_bytes(b"%PDF-1.7\n" + bytes(11 * 2**20))  # more than one message to the server can hold
    with huge.open("wb") as file:
        file.truncate(201_000_000)
    expect(screen.find(".fd-side")).to_contain_text("Up to 200 MB")
    screen.upload(huge)
    expect(screen.find(".fd-error")).to_contain_text("huge.spc is too large")
    screen.upload(wrong)
    expect(screen.find(".fd-error")).to_contain_text("Cannot read <b>notes.pdf")
    screen.upload(wrong, target=".fd-header .fd-upload > button")
    expect(screen.find(".fd-error")).to_contain_text("not a saved analysis")
    screen.press("Next: Prepare")
    expect(screen.find(".fd-note")).to_contain_text("The earlier data (synthetic amide I) stay in use")
    screen.step("Load")
    load(screen, data_dir / "spc" / "polystyrene_single.spc")
    screen.step("Narrow")
    screen.until(screen.labels)
    assert not screen.all(".fd-error").count()
    # An analysis with every page: thousands of messages at once, of which none may be lost.
    screen.upload(
        Path(__file__).with_name("fixtures") / "version_1.fdz", target=".fd-header .fd-upload > button"
    )
    expect(screen.find(".fd-holder")).to_contain_text("3 of 3 spectra fitted")
