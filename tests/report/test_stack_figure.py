import io

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.image import imread

import fourierdeconv as fd
from fourierdeconv.core.flags import BandFlag
from fourierdeconv.report.fit_figure import figure_bytes
from fourierdeconv.report.series_axis import SeriesAxis
from tests.diagnostics import refuses, warns

MODEL = fd.Model([fd.Band(1350, 30, 40, name="D"), fd.Band(1585, 30, 40)])
G_AREA = 15 * np.pi


def fitted(heights, **options):
    """Synthetic D bands of these heights, each beside a G band of height 1."""
    x = xr.DataArray(np.arange(1250.0, 1700, 6), dims="wavenumber")
    clean = heights / (1 + ((x - 1350) / 15) ** 2) + 1 / (1 + ((x - 1585) / 15) ** 2)
    noisy = clean + np.random.default_rng(0).normal(0, 0.002, clean.shape)
    with warns(also=...):
        return fd.fit(noisy.assign_coords(wavenumber=x), MODEL, **options)


@pytest.fixture(scope="module")
def series():
    coords = {
        "spectrum": ["blank", r"$\no{$", "c", "d"],
        "time": ("spectrum", [0, 1, 10, 100], {"units": "s"}),
    }
    return fitted(xr.DataArray([0, 0.5, 1, 2], coords, "spectrum"))


@pytest.fixture(scope="module")
def image():
    heights = np.ones((3, 5))
    heights[0, 1], heights[2, 4] = 0, np.nan
    return fitted(xr.DataArray(heights, {"y": [0, 2, 4], "x": [4, 3, 2, 1, 0]}, ("y", "x")))


def key_of(figure):
    return [text.get_text() for legend in figure.legends for text in legend.get_texts()]


def bars_of(axes):
    return [np.ptp(segment[:, 1]) / 2 for segment in axes.collections[0].get_segments()]


def test_a_series_shows_its_spectra_beside_the_trends_of_the_areas(series):
    figure = series.fd.plot()
    spectra, residuals, trends, _ = figure.axes
    for drawn, name in zip(
        [*spectra.collections, *residuals.collections], ("measured", "curve", "residual"), strict=True
    ):
        np.testing.assert_array_equal(np.array(drawn.get_segments())[..., 1], series[name])
    d_band, absent, g_band = (line for line in trends.lines if line.get_marker() in ("o", "s"))
    assert d_band.get_ydata() == pytest.approx(G_AREA * np.array([0, 0.5, 1, 2]), abs=0.5)
    assert (absent.get_xdata().tolist(), absent.get_markerfacecolor()) == ([0], "white")
    assert d_band.get_marker() != g_band.get_marker() and d_band.get_color() != g_band.get_color()
    assert bars_of(trends) == pytest.approx(series.area_error.values[:, 0])
    assert [label.get_text() for label in trends.get_xticklabels()] == ["blank", r"\$\no{\$", "c", "d"]
    assert {"D", "1585 cm⁻¹"} <= set(key_of(figure)) and figure_bytes(figure, "svg")


def test_bars_are_the_independent_errors_where_there_are_any(series):
    result = series.assign(area_independent_error=series.area_error / 4)
    figure = fd.plot_fit(result, band=1585.0)
    assert bars_of(figure.axes[0]) == pytest.approx(series.area_error.values[:, 1] / 4)
    assert key_of(figure) == ["± independent error"]


def test_a_ratio_against_another_coordinate_on_a_logarithmic_axis(series):
    for figure in (
        fd.plot_fit(series, band="D", relative_to=1585.0, along="time", log="x"),
        fd.plot_fit(fd.ratio(series, "D", 1585.0), along="time", log="x"),
    ):
        (axes,) = figure.axes
        assert axes.lines[0].get_xydata()[1:] == pytest.approx(
            np.array([[1, 0.5], [10, 1], [100, 2]]), rel=0.02
        )
        assert (axes.get_xscale(), axes.get_xlabel()) == ("log", "Time (s)")
        assert 0.5 < axes.get_xlim()[0] < 1 and "Values ≤ 0 not shown" in key_of(figure)
    with warns(also=...):
        inverse = fd.ratio(series, 1585.0, "D")
    for figure in (fd.plot_fit(series, band=1585.0, relative_to="D"), fd.plot_fit(inverse)):
        assert figure.axes[0].lines[0].get_ydata() == pytest.approx(
            [np.nan, 2, 1, 0.5], rel=0.02, nan_ok=True
        )


def test_each_position_has_a_panel_and_an_absent_band_has_none(series):
    d_band, g_band = fd.plot_fit(series, parameter="position").axes
    assert d_band.lines[0].get_ydata() == pytest.approx([np.nan, 1350, 1350, 1350], abs=0.2, nan_ok=True)
    assert np.ptp(g_band.get_ylim()) < 1 and d_band.get_xlim() == g_band.get_xlim()


@pytest.mark.parametrize("parameter", ["area", "position"])
def test_a_map_has_true_proportions_and_tells_absent_from_failed(image, parameter):
    figure = fd.plot_fit(image, parameter=parameter)
    pixels = imread(io.BytesIO(figure_bytes(figure, "png", dpi=figure.dpi)))[::-1, :, :3]
    d_band, g_band = figure.axes[:2]
    assert d_band.bbox.height / d_band.bbox.width == pytest.approx(6 / 5, rel=0.01)

    def around(axes, x, y):
        column, row = axes.transData.transform((x, y)).astype(int)
        return pixels[row - 8 : row + 8, column - 8 : column + 8]

    assert around(d_band, 3, 0).min() == 1
    assert np.ptp(around(g_band, 3, 0), axis=2).min() > 0.2
    failed = around(d_band, 0, 4)
    assert failed.max() < 0.9 and np.ptp(failed, axis=2).max() < 0.1 < np.ptp(failed)


def test_a_faint_band_keeps_its_area_in_an_image(image):
    flags = image.band_flags.copy()
    flags.loc[{"y": 2, "x": 2, "band": 0}] = BandFlag.FAINT
    faint = image.assign(band_flags=flags)
    area, width = (fd.plot_fit(faint, band="D", parameter=name).axes[0] for name in ("area", "width"))
    assert area.collections[0].get_array()[1, 2] == pytest.approx(G_AREA, rel=0.02)
    assert width.collections[0].get_array().mask[1, 2]


def test_stacks_are_drawn_into_the_users_axes_and_in_black_and_white(series, image):
    figure = Figure()
    trend, picture, top, bottom = figure.subplots(4)
    assert fd.plot_fit(series, ax=trend, black_and_white=True) is figure
    fd.plot_fit(image, band="D", show_errors=True, ax=picture, black_and_white=True)
    fd.plot_fit(series, parameter="spectra", ax=(top, bottom), black_and_white=True)
    assert picture.collections[0].get_array()[1, 0] == image.area_error.sel(y=2, x=0, band=0)
    assert len({line.get_marker() for line in trend.get_legend().get_lines()}) == 2
    for drawn in (figure, fd.plot_fit(image, size=(5, 3), black_and_white=True)):
        assert np.ptp(imread(io.BytesIO(figure_bytes(drawn, "png", dpi=50)))[..., :3], axis=2).max() < 0.01


def test_a_lazy_result_or_one_without_curves_is_drawn(series):
    assert len(fd.plot_fit(series.chunk(spectrum=2).transpose("wavenumber", ...)).axes) == 4
    assert len(fd.plot_fit(series.drop_dims("wavenumber")).axes) == 1


def test_what_cannot_be_drawn_is_refused(series, image):
    with refuses("no_such_band"):
        fd.plot_fit(series, band=1450.0)
    for result, options in [
        (series, {"parameter": "colour"}),
        (series, {"along": "pressure"}),
        (series, {"log": True}),
        (series, {"parameter": "fraction", "relative_to": 0}),
        (series.drop_dims("wavenumber"), {"parameter": "spectra"}),
        (fd.total(series, [0, 1]), {"band": 0}),
        (image, {"log": "y"}),
        (image, {"ax": Figure().subplots()}),
        (xr.concat([image, image], "depth", data_vars="all"), {}),
    ]:
        with refuses("invalid_input"):
            fd.plot_fit(result, **options)


def test_long_names_are_cut_to_where_they_differ():
    names = tuple(f"Result of the subtraction {n:02} from the first spectrum" for n in range(3))
    assert len(set(SeriesAxis(np.arange(3.0), "", names).ticks(5)[1])) == 3
