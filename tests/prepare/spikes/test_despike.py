import numpy as np
import pytest
import xarray as xr

import fourierdeconv as fd
from fourierdeconv.core.errors import collect_warnings
from fourierdeconv.core.history import decode
from tests.contract import AlgorithmContract
from tests.diagnostics import warns
from tests.oracles import lorentzian
from tests.prepare.spikes.spiked import POINTS, bands, despiked, score, spiked


class TestContract(AlgorithmContract):
    def run(self, spectrum):
        return fd.despike(spectrum)


def noisy(truth=100.0, rows=None, seed=0):
    shape = (len(POINTS),) if rows is None else (rows, len(POINTS))
    return fd.spectrum(POINTS, truth + np.random.default_rng(seed).standard_normal(shape))


def changed(spectrum, **arguments):
    return np.argwhere((despiked(spectrum, **arguments) != spectrum).values).squeeze().tolist()


LISTED = {
    "labspec_time_series_spikes.txt": {0: [1175, 1286, 1289, 1451, 1452], 39: [755, 757, 1091.9]},
    "graphene_map_6x6_spikes.wdf": {
        2: [2132, 2134, 2121, 2123, 2125],
        14: [1980, 1981.5, 1983],
        18: [2786, 2787],
    },
    "graphene_spikes.txt": {0: [2027.5, 2045.5, 2194, 2269.5]},
}


@pytest.mark.parametrize("neighbours", [True, False])
@pytest.mark.parametrize("name", LISTED)
def test_every_known_spike_goes(data_dir, name, neighbours):
    measured = fd.read(data_dir / "raman" / name)
    x = measured.wavenumber.values
    before, after = (
        s.values.reshape(-1, len(x)) for s in (measured, despiked(measured, neighbours=neighbours))
    )
    for row, positions in LISTED[name].items():
        for point in np.abs(x - np.array(positions)[:, None]).argmin(axis=1):
            level = np.median(before[row, max(point - 20, 0) : point + 21])
            assert abs(after[row, point] - level) < 0.2 * (before[row, point] - level), (row, x[point])
    assert (before != after).mean() < 0.02
    assert not after[~before.any(axis=1)].any()


@pytest.mark.parametrize("name", ["quartz_sharp_bands.txt", "calcite.wdf"])
def test_sharp_real_bands_are_untouched(data_dir, name):
    assert changed(fd.read(data_dir / "raman" / name)) == []


@pytest.mark.parametrize(
    ("pattern", "band"),
    [
        ("library/instruments_raman/*PST*", (995, 1010)),
        ("library/instruments_raman/*CAL*", (1075, 1095)),
        ("experiments/co2_diads/POC*", (1380, 1395)),
        ("data/standards/repeat_*", (612, 626)),
    ],
)
def test_main_bands_of_raw_spectra_keep_every_point(data_dir, pattern, band):
    paths = sorted(data_dir.parent.glob(pattern))
    assert paths
    for path in paths[::2]:
        with collect_warnings():
            s = fd.read(path, unit="cm-1").sortby("wavenumber")
        assert (despiked(s) == s).sel(wavenumber=slice(*band)).all(), path.name


def line(position, width, gaussian=True):
    u = (2 * (POINTS - position) / width) ** 2
    return 0.5**u if gaussian else 1 / (1 + u)


@pytest.mark.parametrize("gaussian", [True, False])
@pytest.mark.parametrize("width", [2.5, 3, 4])
@pytest.mark.parametrize("others", [0, 0.5])
def test_a_sharp_main_band_stays(gaussian, width, others):
    rng = np.random.default_rng(1)
    shape = line(500 + rng.uniform(0, 1, (12, 1)), width, gaussian) + others * line(200, 30, False)
    counts = fd.spectrum(POINTS, rng.poisson(200 + np.geomspace(1e3, 3e4, 12)[:, None] * shape))
    assert (despiked(counts, neighbours=False) == counts)[:, 490:510].all()


def test_what_one_spectrum_cannot_decide_stays_until_something_tells():
    s = noisy(100 + 400 * line(500, 2))
    with warns("possible_spikes", positions=(500,)):
        assert (fd.despike(s) == s).all()
    assert fd.find_spikes(s).to_dataframe()[["position", "removed", "possible"]].values.tolist() == [
        [500, False, True]
    ]
    assert fd.despike(s, remove=[500]).max() < 130
    assert despiked(s.assign_attrs(resolution=8)).max() < 130


def test_the_lines_of_a_gas_stay(data_dir):
    vapour = fd.read(data_dir / "jcamp" / "nist_webbook_water_vapour.jdx")
    assert changed(vapour) == []


def test_tall_spikes_are_named_once_for_a_stack():
    s = noisy(100 + 1000 * line(300, 40), rows=4)
    s[1, 700] += 150
    s[3, 800] += 900
    s[2, 600] += 50
    with warns("spikes_removed", positions=(800, 700), spectra=((3,), (1,))) as said:
        assert fd.despike(s)[:, 500:].max() < 106
    assert len(said) == 1


def test_graphene_bands_and_a_laser_line_are_untouched(data_dir):
    graphene = fd.read(data_dir / "raman" / "graphene_spikes.txt")
    assert fd.find_spikes(graphene).position.values.tolist() == [2027.5, 2045.5, 2194, 2269.5]
    carbon = fd.read(data_dir / "raman" / "carbon_d_g.txt")
    assert despiked(carbon).max() == carbon.max()


@pytest.mark.parametrize("shot", [True, False])
@pytest.mark.parametrize("series", [True, False])
def test_simulated_spikes_go_and_clean_points_stay(shot, series):
    rng = np.random.default_rng(0)
    truth = bands(rng, 300)
    if series:
        truth = np.repeat(truth[:15], 20, axis=0) * rng.uniform(0.8, 1.2, (300, 1))
    gone, changed_share = score(*spiked(rng, truth, shot=shot, longest=3), neighbours=series)
    assert gone.mean() >= 0.95  # the rest could as well be bands, or their shoulders
    assert changed_share < 0.001


@pytest.mark.parametrize("mean", [0.05, 0.5, 5])
def test_few_counts_are_not_spikes(mean):
    counts = fd.spectrum(POINTS, np.random.default_rng(0).poisson(mean, (30, 1000)))
    assert (despiked(counts) != counts).mean() < 0.001


@pytest.mark.parametrize("width", [6, 12, 40])
def test_spike_on_top_of_a_band(width):
    clean = noisy(100 + 80 / (1 + (2 * (POINTS - 500) / width) ** 2))
    hit = clean.copy()
    hit[501] += 60
    assert changed(hit) == 501
    assert abs(despiked(hit)[501] - clean[501]) < 8


@pytest.mark.parametrize("points", [[0], [999], [1, 2], [300, 303], list(range(400, 408))])
def test_spikes_at_the_ends_in_pairs_and_in_tracks(points):
    s = noisy()
    s[points] += np.resize([90.0, 50, 70], len(points))
    assert abs(despiked(s) - 100).max() < 5


def test_spike_without_noise():
    clean = fd.spectrum(POINTS, lorentzian(POINTS, 500, 30, 100))
    hit = clean.copy()
    hit[200] += 1
    assert changed(hit) == 200
    np.testing.assert_allclose(despiked(hit), clean, atol=1e-6)


@pytest.mark.parametrize("shape", [(12,), (3, 4)])
def test_neighbours_spare_a_shared_sharp_line_and_find_a_spike_on_it(shape):
    rows = noisy(100 + 200 * 0.5 ** ((2 * (POINTS - 500) / 1.5) ** 2), rows=12).values
    rows[5, 501] += 150
    stack = xr.DataArray(
        rows.reshape(*shape, -1), {"wavenumber": POINTS}, [*"yx"[: len(shape)], "wavenumber"]
    )
    assert changed(stack) == [*np.unravel_index(5, shape), 501]
    assert fd.find_spikes(stack, neighbours=False).sizes["spike"] == 12


def test_chunks_see_their_neighbours(data_dir):
    series = fd.read(data_dir / "raman" / "labspec_time_series_spikes.txt")[30:50]
    choices = {"keep": [(9, 756.5)], "remove": [(12, 1075)]}
    xr.testing.assert_identical(
        despiked(series.chunk(time=3), **choices).compute(), despiked(series, **choices)
    )


def test_table():
    s = noisy(rows=3).assign_coords(spectrum=["a", "b", "c"])
    s[1, 100] += 50
    s[2, 600:603] += 200
    table = fd.find_spikes(s[:, ::-1].T, keep=[(1, 100)]).to_dataframe()
    assert table[["spectrum", "spectrum_index", "start", "end", "removed"]].values.tolist() == [
        ["b", 1, 100, 100, False],
        ["c", 2, 600, 602, True],
    ]
    np.testing.assert_allclose(table[["height", "width"]], [[50, 1], [200, 3]], rtol=0.06)
    np.testing.assert_allclose(table.snr, [50, 200], rtol=0.25)
    assert fd.find_spikes(s * 0).sizes["spike"] == 0


def test_choices_are_replayed_from_the_history():
    s = noisy(100 + 60 * 0.5 ** ((2 * (POINTS - 700) / 4) ** 2))
    s[[100, 300]] += 50
    assert changed(s) == [100, 300]
    result = despiked(s, keep=[101], remove=np.array([700.0]))
    assert result[100] == s[100]
    assert abs(result[200:] - 100).max() < 8
    xr.testing.assert_identical(despiked(s, **decode(fd.history(result)[-1]["arguments"])), result)


def test_threshold_and_width():
    s = noisy(100 + 60 * 0.5 ** ((2 * (POINTS - 700) / 5) ** 2))
    s[100] += 12
    assert (changed(s), changed(s, threshold=20)) == (100, [])
    assert despiked(s, width=6)[700] < 106


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"keep": 5}, "list of positions"),
        ({"keep": ["a"]}, "must be a finite number"),
        ({"remove": [5000]}, "runs from 0 to 999"),
        ({"keep": [(3, 100)]}, "spectrum index below 3"),
        ({"threshold": 0}, "greater than zero"),
        ({"width": 900}, "Use at most"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(fd.InputError, match=words):
        despiked(noisy(rows=3), **arguments)


def test_shot_noise_on_the_one_band_of_a_short_spectrum_is_no_spike():
    clean = fd.examples.raman_map(spikes=0)
    assert (despiked(clean) != clean).mean() < 2e-4
