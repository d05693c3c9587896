"""The measured spectra of ../shared/library, and the cases that identification is tuned and scored on."""

import re
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import ndimage

import fourierdeconv as fd
from fourierdeconv.core.errors import collect_warnings
from fourierdeconv.identification.hypotheses import Hypotheses, Search
from fourierdeconv.identification.inputs import Measured
from fourierdeconv.identification.references import References

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "library"
SYNONYMS = {
    **dict.fromkeys(["chalk", "calcium carbonate"], "calcite"),
    **dict.fromkeys(["marsred", "redochre"], "hematite"),
    "barytes": "baryte",
    "chromyel": "crocoite",
    "zincwhit": "zincite",
    "atacamit": "atacamite",
    "malachit": "malachite",
    "parareal": "pararealgar",
    "axinitefe": "axinite-(fe)",
    "columbitefe": "columbite-(fe)",
    "fluorapophyllitek": "fluorapophyllite-(k)",
}


def known_spectra():
    """The index, with each ``spectrum``, and whether it was used for ``tuning``."""
    index = pd.read_csv(FOLDER / "index.csv")
    with collect_warnings():
        spectra = [fd.read(FOLDER / file) for file in index.file]
    return labelled(index, spectra)


def labelled(index, spectra):
    rows = index.to_dict("records")
    for row, spectrum in zip(rows, spectra, strict=True):
        row["substance"] = SYNONYMS.get(row["substance"], row["substance"])
        is_even = zlib.crc32(re.sub("[^a-z0-9]", "", row["substance"]).encode()) % 2 == 0
        row["tuning"] = is_even and row["set"] != "instruments_raman"
        row["spectrum"] = spectrum
    return rows


@dataclass
class Case:
    """``truth`` holds the numbers of the substances that are in the sample and in the library."""

    kind: str
    row: dict
    truth: frozenset
    hypotheses: Hypotheses | None
    references: References


class Trials:
    """Searches of one library, from which a query's specimen, laboratory or substance is left out."""

    def __init__(self, rows, library, seed):
        self.rng = np.random.default_rng(seed)
        self.references = {technique: library._of_technique(technique) for technique in ("raman", "infrared")}
        by_file = {Path(row["file"]).name: row for row in rows}
        self.specimens = {
            technique: np.array([by_file[entry.source]["specimen"] for entry in references.entries])
            for technique, references in self.references.items()
        }

    def case(self, kind, row, spectrum, parts, *, technique=None, thin=False):
        """None if the library keeps no entry of a part that covers half of the spectrum's bands."""
        technique = technique or row["technique"]
        references, specimens = self.references[technique], self.specimens[technique]
        with collect_warnings():
            measured = Measured(spectrum, technique)
        ((_, profiles),) = measured.profiles(measured.data.rows())
        names = np.array(references.names)[references.substance]
        allowed = np.ones(len(names), bool)
        if thin:  # as in a laboratory's own library, which has fewer entries
            allowed = self.rng.random(len(names)) < self.rng.uniform(0.1, 0.6)
        if kind == "unknown":
            allowed &= names != row["substance"]
        elif kind == "particle":
            allowed &= np.array([entry.source for entry in references.entries]) != Path(row["file"]).name
        elif parts:
            allowed &= ~np.isin(specimens, [part["specimen"] for part in parts])
        covers = references.inside @ profiles.values[0] >= 0.5 * profiles.values[0].sum()
        if not all((allowed & covers & (names == part["substance"])).any() for part in parts):
            return None
        truth = frozenset(references.names.index(part["substance"]) for part in parts)
        return Case(kind, row, truth, Search(references, profiles, allowed).hypotheses(0), references)

    def cases(self, rows, *, spoilt=False, thin=False):
        """For each row: itself, itself as an unknown, a 2:1 sum, and itself as the other technique."""
        for row in rows:
            spectrum = self.spoilt(row) if spoilt else row["spectrum"]
            known = self.case("known", row, spectrum, [row], thin=thin)
            # One laboratory measured nearly all infrared polymers, so each particle is also left out alone.
            particle = row["lab"] == "FLOPP" and self.case("particle", row, spectrum, [row], thin=thin)
            yield from filter(None, [known, particle])
            yield self.case("unknown", row, spectrum, [], thin=thin)
            if spoilt:
                yield self.case("no substance", row, self.blank(spectrum), [])
                continue
            other = "raman" if row["technique"] == "infrared" else "infrared"
            if not thin:
                yield self.case("other technique", row, fd.spectrum(*upright(row)), [], technique=other)
            if known:
                yield from filter(None, [self.mixture(row, rows, thin)])

    def mixture(self, row, rows, thin):
        others = [
            each for each in rows if each["set"] == row["set"] and each["substance"] != row["substance"]
        ]
        for number in self.rng.permutation(len(others))[:10]:
            (x, y), (x2, y2) = upright(row), upright(others[number])
            common = (x2[0] <= x) & (x <= x2[-1]) & (x > 150)
            if common.sum() < 0.6 * len(x):
                continue
            y, y2 = y[common], np.interp(x[common], x2, y2)
            total = fd.spectrum(x[common], 2 * y / np.ptp(y) + y2 / np.ptp(y2), quantity="absorbance")
            if case := self.case("mixture", row, total, [row, others[number]], thin=thin):
                return case
        return None

    def blank(self, like):
        """Noise on a wavy background or on a random walk, over a part of a spectrum's axis."""
        rng, x = self.rng, like.wavenumber.values
        size = max(round(len(x) * rng.uniform(0.3, 1)), min(len(x), 150))
        x = x[(start := rng.integers(len(x) - size + 1)) : start + size]
        noise, slow = rng.normal(size=(2, size))
        slow = slow.cumsum() if rng.random() < 0.3 else ndimage.gaussian_filter1d(slow, rng.uniform(15, 60))
        return fd.spectrum(
            x, slow / slow.std() + noise * 10 ** rng.uniform(-2.5, -0.8), quantity="absorbance"
        )

    def spoilt(self, row):
        """With an axis up to 4 cm-1 off, less resolution, a shorter range, a background and noise."""
        rng, (x, y) = self.rng, upright(row)
        even = np.arange(x[0], x[-1], 1.0)
        y = ndimage.gaussian_filter1d(np.interp(even, x, y), rng.uniform(0.5, 4))
        y = (y - y.min()) / np.ptp(y)
        low, high = x[0] + rng.uniform(0, 0.1) * np.ptp(x), x[-1] - rng.uniform(0, 0.3) * np.ptp(x)
        x = np.arange(low, high, rng.uniform(1, 3))
        strength = 10 ** rng.uniform(-1, 1) if row["technique"] == "raman" else rng.uniform(0, 0.3)
        background = strength * np.exp(-(((x - rng.uniform(0, 3000)) / rng.uniform(800, 2000)) ** 2))
        noise = rng.normal(0, 10 ** rng.uniform(-2.7, -1.2), len(x))
        values = np.interp(x, even, y) + background + noise
        return fd.spectrum(x + rng.uniform(-4, 4), values, quantity="absorbance")


def upright(row):
    """The axis and the values, as absorbance where they were transmittance."""
    spectrum = row["spectrum"]
    if "transmittance" in spectrum.attrs.get("long_name", ""):
        with collect_warnings():
            spectrum = fd.to_absorbance(spectrum)
    x, y = spectrum.wavenumber.values[1:-1], spectrum.values[1:-1]
    return x[np.isfinite(y)], y[np.isfinite(y)]
