import pytest

import fourierdeconv as fd
from tests.browser import expect

pytestmark = pytest.mark.browser


def test_the_mouse_alone_drives_it_in_jupyterlab(show):
    screen = show("DeconvolutionExplorer(fd.examples.amide(snr=1e5))", host="lab", height=1200)
    code = screen.find(".fd-code")
    screen.until(lambda: "1658" in screen.labels())
    screen.press("Python code")
    screen.type("width", 17.77)  # between two steps of the slider
    screen.slide("k", 0.25)
    expect(code).to_contain_text("width=17.77, k=2,")

    def pixels_per_wavenumber():
        return (screen.pixel(1650)[0] - screen.pixel(1660)[0]) / 10

    whole = pixels_per_wavenumber()
    screen.drag_data((1700,), (1640,))
    screen.until(lambda: pixels_per_wavenumber() == pytest.approx(5 * whole, rel=0.05))
    screen.mode("pan")
    before = screen.pixel(1660)
    screen.drag(before, (before[0] + 100, before[1]))
    screen.until(lambda: screen.pixel(1660)[0] == pytest.approx(before[0] + 100, abs=20))
    screen.press("Reset view")
    screen.until(lambda: pixels_per_wavenumber() == pytest.approx(whole))

    screen.mode("select")
    screen.drag_data((1720,), (1590,))
    expect(code).to_contain_text("region=(1590, 1720)")
    screen.type("k", 99)
    expect(screen.find(".fd-error")).to_contain_text("largest usable k")
    screen.press("Suggest")
    expect(screen.find(".fd-error")).to_be_hidden()


def test_the_methods_are_compared_on_a_real_raman_spectrum(show, data_dir):
    path = data_dir / "raman" / "graphene_spikes.txt"
    screen = show(f"DeconvolutionExplorer(fd.read({str(path)!r}), width=12)")
    g_band = float(fd.read(path).sel(wavenumber=slice(1530, 1650)).idxmax())
    screen.choose("method", "Maximum entropy")
    expect(screen.all(".fd-warning").filter(has_text="Despike")).to_be_visible()
    screen.type("region", 1530)
    screen.type("region", 1650, nth=1)
    expect(screen.all(".fd-warning").filter(has_text="Despike")).to_be_hidden()
    screen.tick("compare")
    expect(screen.find(".fd-legend")).to_contain_text("Derivative")
    for method in ("Fourier", "Derivative", "Maximum entropy"):
        maxima = screen.find(f".fd-table tr:has(td:text-is('{method}')) td:last-child").inner_text()
        assert min(abs(float(each) - g_band) for each in maxima.split(",")) < 2
    expect(screen.find(".fd-set-smoothing input[type=checkbox]")).to_be_checked()
