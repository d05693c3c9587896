import numpy as np
import pytest
import xarray as xr

import fourierdeconv as fd
from fourierdeconv.protein.assignments import membership
from tests.diagnostics import flagged, warns
from tests.oracles import gaussian, lorentzian

X = np.arange(1570.0, 1751.0)
BACKGROUND = (
    lorentzian(X, 1545, 30, 45)
    + lorentzian(X, 1580, 25, 3)
    - 0.08 * gaussian(X, 1645, 85, 1) / gaussian(0, 0, 85, 1)
    + 0.01 * np.sin(2 * np.pi * X / 150 + 1)
)
COMPONENTS = [  # class, position, width
    ("beta-sheet", 1627, 22),
    ("beta-sheet", 1638, 25),
    ("unordered", 1648.5, 24),
    ("alpha-helix", 1656, 24),
    ("turn", 1670, 21),
    ("turn", 1682, 20),
    ("beta-sheet", 1694, 13),
]


def synthetic_protein(rng):
    helix, sheet, unordered = 80 * rng.dirichlet([2, 2, 1])
    areas = [0.4 * sheet, 0.55 * sheet, unordered, helix, *(20 * rng.dirichlet([6, 6])), 0.05 * sheet]
    y, truth = lorentzian(X, 1614, 13, 1), dict.fromkeys(fd.assignment_table(), 0.0)
    for (name, position, width), area in zip(COMPONENTS, areas, strict=True):
        y += lorentzian(X, position + rng.uniform(-2, 2), width * rng.uniform(0.85, 1.15), area)
        truth[name] += area
    return y + BACKGROUND + rng.normal(0, y.max() / 5000, len(X)), list(truth.values())


def test_synthetic_proteins_on_a_wrong_background():
    rng = np.random.default_rng(0)
    spectra, truth = zip(*(synthetic_protein(rng) for _ in range(16)), strict=True)
    result = fd.secondary_structure(fd.spectrum(X, spectra))
    present = np.any(truth, axis=0)
    assert np.abs(result.fraction.values - truth)[:, present].mean() < 3
    low, high = result.fraction_interval.transpose("bound", ...).values
    assert ((low <= truth) & (truth <= high))[:, present].mean() > 0.9


def test_real_replicates(data_dir):
    proteins = fd.read(data_dir / "protein" / "lysozyme_chymotrypsinogen_rnase.csv")
    result = fd.secondary_structure(proteins)
    np.testing.assert_allclose(result.fraction.sum("structure"), 100)
    assert np.ptp(result.fraction.values.reshape(3, 3, -1), axis=1).max() < 3
    helix, sheet = (result.fraction.sel(structure=name).values for name in ("alpha-helix", "beta-sheet"))
    assert helix[:3].min() > helix[3:].max()
    assert (sheet[3:] > helix[3:]).all()
    xr.testing.assert_allclose(fd.secondary_structure(proteins[4]).fraction, result.fraction[4], atol=0.05)


@pytest.mark.parametrize("solvent", ["H2O", "D2O"])
def test_ovalbumin(data_dir, solvent):
    result = fd.secondary_structure(
        fd.read(data_dir / "protein" / f"ovalbumin_{solvent.lower()}.txt"), solvent
    )
    assert result.status == "ok"
    assert (result.fraction.sel(structure=["alpha-helix", "beta-sheet"]) > 15).all()  # it has both
    assert "Fit of 10 bands" in fd.fit_report(result).text


@pytest.mark.parametrize(("width", "noise"), [(22, 0), (35, 2e-3)])
def test_one_gaussian_band_is_one_class(width, noise):
    y = gaussian(X, 1655, width, 1)
    result = fd.secondary_structure(
        fd.spectrum(X, y + np.random.default_rng(0).normal(0, noise * y.max(), len(X)))
    )
    assert (
        result.fraction.sel(structure="alpha-helix") > 95 and result.fraction.sel(structure="beta-sheet") < 1
    )
    assert result.width[4] == pytest.approx(width, rel=0.02) and np.count_nonzero(result.area[:8]) == 1
    assert "Fit of 10 bands" in fd.fit_report(result).text


def test_a_band_crosses_a_border_gradually():
    table, positions = fd.assignment_table(), np.arange(1648, 1656.1, 0.25)
    helix, *_, unordered, _ = membership(table, positions)
    assert np.diff(helix).min() > 0 and np.diff(helix).max() < 0.07
    assert helix[positions == 1652] == pytest.approx(0.5, abs=0.01) == unordered[positions == 1652]


def test_no_class_of_a_real_protein_is_sure_to_be_absent(data_dir):
    protein, buffer = (
        fd.read(data_dir / "protein" / f"{name}.txt") for name in ("protein_in_buffer", "buffer")
    )
    result = fd.secondary_structure(fd.subtract_solvent(protein, buffer))
    assert result.fraction.sel(structure="alpha-helix") > 5
    assert (result.fraction_interval.diff("bound") > 3).all()


def test_silk_has_its_table_and_no_content():
    silk = fd.spectrum(X, gaussian(X, 1622, 22, 40) + gaussian(X, 1648, 30, 60) + lorentzian(X, 1520, 40, 90))
    result = fd.secondary_structure(silk, table="silk")
    assert result.fraction.sel(structure="beta-sheet") == pytest.approx(40, abs=3)
    assert result.content.isnull().all() and "not_globular" in flagged(result.structure_flags)


def test_edited_table_and_reassigned_bands():
    table = {"ordered": [(1620, 1662)], "other": [(1657, 1700)]}
    result = fd.secondary_structure(
        fd.examples.amide(snr=5000), table=table, assignments={1615.0: "other", 7: None}
    )
    assert result.assignment.values.tolist() == ["other", *["ordered"] * 4, "other", "other", "", "", ""]
    assert result.ambiguous.values.nonzero()[0].tolist() == [4]
    assert "band_near_border" in flagged(result.structure_flags)
    assert result.area[1:4].sum() < result.area[:7].sum() * result.fraction[0] / 100 < result.area[1:5].sum()


def test_band_without_a_class_is_flagged():
    amide = fd.examples.amide(snr=5000)
    result = fd.secondary_structure(amide + lorentzian(amide.wavenumber, 1614, 15, 15))
    assert "band_without_class" in flagged(result.structure_flags)


def test_poor_signal_is_flagged():
    with warns("poor_narrowed_signal"):
        fd.secondary_structure(fd.examples.amide(snr=40))


@pytest.mark.parametrize("sign", [1, -1])
def test_water_vapour_is_flagged(data_dir, sign):
    amide = fd.examples.amide(snr=5000)
    vapour = fd.resample(fd.read(data_dir / "protein" / "water_vapour.dpt"), onto=amide).values
    with warns("water_vapour_lines"):
        fd.secondary_structure(amide + sign * 0.01 * vapour / np.abs(vapour[100:]).max())


def test_a_stack_gets_one_warning_for_a_doubt():
    noisy = [fd.examples.amide(snr=40, seed=seed) for seed in (1, 2)]
    with warns("poor_narrowed_signal") as said:
        fd.secondary_structure(xr.concat(noisy, "sample"), starts=2)
    assert [each.among.count for each in said] == [2]


def test_failed_spectrum_does_not_stop_a_stack():
    amide = fd.examples.amide(snr=5000)
    with warns("spectra_failed", count=1, total=2):
        result = fd.secondary_structure(xr.concat([amide * 0, amide], "sample"))
    assert result.fraction[0].isnull().all()
    assert result.fraction[1].sum() == pytest.approx(100)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fd.secondary_structure(fd.examples.lorentzian()), "must cover 1610 to 1690"),
        (lambda: fd.secondary_structure(fd.examples.amide()[::8]), "8 cm-1 or better"),
        (
            lambda: fd.secondary_structure(fd.second_derivative(fd.examples.amide()).drop_attrs()),
            "No amide I",
        ),
        (lambda: fd.secondary_structure(-fd.examples.amide()), "No amide I"),
        (lambda: fd.secondary_structure(fd.examples.amide(), "DMSO"), "H2O, D2O"),
        (lambda: fd.secondary_structure(fd.examples.amide(), assignments={3: "coil"}), "Unknown class"),
        (lambda: fd.secondary_structure(fd.examples.amide(), table={"helix": 1655}), "list of ranges"),
        (lambda: fd.secondary_structure(fd.second_derivative(fd.examples.amide())), "not its derivative"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(fd.InputError, match=message):
        call()
