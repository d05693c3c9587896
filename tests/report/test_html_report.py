import re
from html.parser import HTMLParser

import numpy as np
import pytest
import xarray as xr

import fourierdeconv as fd
from fourierdeconv.core.display import with_error
from fourierdeconv.core.errors import collect_warnings
from fourierdeconv.recipes.steps import FINAL_STEPS, STEPS
from fourierdeconv.report.settings_table import step_words
from fourierdeconv.report.summary import spectrum_table, table_csv
from tests.steps_done import AMIDE, LINE, MODEL

HOSTILE = "<img src=x onerror=alert(1)></title><script>$\\nope{$ 光"


class Read(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.texts = [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.addresses += [value for name, value in attrs if name in ("src", "href") or name.startswith("on")]

    def handle_data(self, data):
        self.texts.append(data)


def checked(html):
    page = Read(html)
    assert not {"script", "link", "iframe", "a", "object"} & set(page.tags)
    assert all(address.startswith("data:image/png;") for address in page.addresses)
    return page


SAYS = {
    "crop": "the range above 1900 cm⁻¹",
    "to_wavenumber": "cropped to 410–490 nm. The axis was converted to Raman shift (excitation at 400 nm)",
    "subtract_solvent": "with a factor fitted over 2100–2300 cm⁻¹",
    "find_baseline": "modpoly method of pybaselines (poly_order = 1)",
    "deconvolve_lp": "Lorentzian full width 20 cm⁻¹, narrowing factor 4, Bessel filter",
    "fit": "k = 1.5, Bessel filter) was applied to data and model",
    "multistart": "6 sets of random starting values (seed 3)",
    "monte_carlo": "20 Monte Carlo refits (seed 4)",
    "secondary_structure": "alpha-helix 1652–1660 cm⁻¹",
}


@pytest.mark.parametrize("name", STEPS)
def test_every_step_has_its_sentence(name, result_of):
    text = fd.methods_paragraph(result_of(name))
    assert text.count(". ") >= 1 and SAYS.get(name, "") in text
    assert not [word for word in ("None", "nan", "The step", "{", "[") if word in text]


@pytest.mark.parametrize("name", [*sorted(FINAL_STEPS), "deconvolve_lp", "to_interferogram"])
def test_every_kind_of_result_has_a_report(name, result_of):
    result = result_of(name)
    page = checked(fd.html_report(result))
    assert (
        fd.methods_paragraph(result) in page.texts
        and f"{len(fd.history(result))}. {step_words(name)}" in page.texts
    )
    settings = page.texts[page.texts.index("Settings") : [*page.texts, "Metadata"].index("Metadata")]
    assert not [text for text in settings if re.search(r"[_\[{]|\w\(|True|False|None", text)]
    assert page.addresses or name == "scan_deconvolution"
    if name in ("fit", "multistart", "secondary_structure"):
        assert (
            with_error(
                result.area.values.flat[1 % result.area.size],
                result.area_error.values.flat[1 % result.area.size],
            )
            in page.texts
        )
    if name == "secondary_structure":
        assert {f"{value:.1f}" for value in result.fraction.values} <= set(page.texts)


def test_searches_are_reported_with_their_confidence():
    stack = xr.concat([fd.examples.lorentzian(snr=200, seed=seed) for seed in (0, 1)], "time")
    result = fd.decompose(stack)
    assert spectrum_table(result)["band 0 confidence"].tolist() == [result.confidence.item()] * 2
    html = fd.html_report(result)
    assert result.verdict.item() in html and "Confidence" in html
    noise = stack.copy(data=np.random.default_rng(0).normal(size=stack.shape))
    for nothing in map(fd.decompose, (noise, noise[0])):
        assert "No band stands out" in fd.html_report(nothing)
        assert spectrum_table(nothing)["status"].tolist() == ["ok"]


def test_a_ratio_and_the_goodness_of_a_fit_are_carried():
    fitted = fd.fit(fd.examples.doublet(separation=30, snr=300), fd.examples.doublet_model(separation=30))
    ratio = fd.ratio(fitted, 0, 1)
    assert with_error(ratio.ratio.item(), ratio.ratio_error.item()) in checked(fd.html_report(ratio)).texts
    assert spectrum_table(ratio)["ratio error"].item() == ratio.ratio_error.item()
    assert spectrum_table(fitted)["aic"].item() == fitted.aic.item()


def test_a_map_with_a_failed_pixel():
    stack = fd.examples.raman_map(size=4, spikes=0)
    stack[0, 3] = np.nan
    result = fd.fit(stack.chunk(y=2), fd.Model([fd.Band(1585, 15, 2e4)]), curves=False)
    page = checked(fd.html_report(result))
    assert {"1 of 16 spectra failed or are doubtful.", "y=-10 µm, x=10 µm", "Median error"} <= set(page.texts)
    assert "The fit failed" in fd.html_report(result.isel(y=0, x=3))


def test_replicates_of_a_protein():
    stack = xr.concat([AMIDE, AMIDE * np.nan], xr.DataArray(["good", "<blank>"], dims="sample"))
    with collect_warnings():
        page = checked(fd.html_report(fd.secondary_structure(stack, starts=1)))
    assert "<blank>" in page.texts and "aggregate band" in page.texts and "alpha-helix" in page.texts


def test_users_text_stays_text(tmp_path):
    stack = xr.concat([LINE, LINE], xr.DataArray([HOSTILE, "b"], dims="spectrum"))
    stack = stack.assign_attrs(source="caf\udce9.csv", long_name=HOSTILE, history=HOSTILE)
    model = fd.Model([fd.Band(2000, 20, 1, name=HOSTILE)])
    for result in (stack, fd.fit(stack, model, curves=False), fd.fit(stack[0], model)):
        html = fd.html_report(result, tmp_path / "report.html", title=HOSTILE)
        assert checked(html).texts.count(HOSTILE) >= 3
        assert (tmp_path / "report.html").read_text("utf-8") == html


def test_what_has_no_report_leaves_an_old_file(tmp_path):
    path = tmp_path / "report.html"
    path.write_text("old")
    for result in (fd.find_peaks(LINE), fd.fit(LINE, MODEL).area, [1, 2]):
        with pytest.raises(fd.InputError):
            fd.html_report(result, path)
    assert path.read_text() == "old"


@pytest.mark.browser
def test_a_browser_shows_it_without_a_request(new_screen, result_of):
    page = new_screen(width=700).page
    page.set_content(fd.html_report(result_of("multistart")))
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 500)") == [True, True]
    assert page.evaluate("document.documentElement.scrollWidth") <= 700


def test_methods_leave_out_conversions_that_had_nothing_to_do():
    cropped = fd.crop(fd.examples.amide(), (1600, 1700))
    assert fd.methods_paragraph(fd.to_absorbance(fd.to_wavenumber(cropped))) == fd.methods_paragraph(cropped)


def test_methods_do_not_claim_what_was_not_reached():
    band = fd.examples.lorentzian(snr=1000)
    noise = band.copy(data=np.random.default_rng(0).normal(size=band.size))
    with collect_warnings():
        predicted = fd.deconvolve_lp(xr.concat([band, noise], "spectrum"), 20, 5)
        restored = fd.deconvolve_maxent(band, 60)
    assert predicted.stable.values.tolist() == [True, False]
    assert "For 1 of the 2 spectra no stable prediction" in fd.methods_paragraph(predicted)
    assert "stable" not in fd.methods_paragraph(predicted[0])
    assert "could not be reached" in fd.methods_paragraph(restored)


def test_numbers_are_rounded_by_their_errors():
    table = table_csv({"n": [1], "position (cm-1)": [15797.99701234], "position error (cm-1)": [1.23456e-3]})
    assert table.decode().splitlines()[1] == "1,15797.99701,0.00123"
    x = 15798 + np.arange(-150, 150) * 1e-4
    s = fd.spectrum(x, 1 / (1 + ((x - 15797.997) / 1e-3) ** 2), name="試料")
    assert "15797.997" in fd.html_report(s)
