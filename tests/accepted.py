"""What a spectroscopist would accept of real spectra: model-labelled, from their well-known bands."""

from typing import NamedTuple

import numpy as np

import fourierdeconv as fd
from fourierdeconv.core.errors import collect_warnings
from tests.prepare.spikes.spiked import despiked


class Accepted(NamedTuple):
    title: str
    file: str
    region: tuple[float, float]
    positions: tuple[float, ...]
    most: int

    def spectrum(self, data_dir):
        with collect_warnings():  # of guessed units
            found = fd.read(data_dir / self.file)
        found = found[0] if found.ndim > 1 else found
        return despiked(found) if "spikes" in self.file else found


MATERIALS = [
    Accepted("Graphene, 2D", "raman/graphene_spikes.txt", (2550, 2850), (2684,), 1),
    Accepted("Calcite", "raman/calcite.wdf", (1000, 1150), (1088,), 2),
    Accepted("Quartz", "raman/quartz_sharp_bands.txt", (100, 600), (131, 210, 267, 358, 397, 468), 8),
    Accepted("Carbon, D and G", "raman/carbon_d_g.txt", (900, 1900), (1340, 1587), 5),
    Accepted("Phthalocyanine", "uvvis/cary_phthalocyanine.csv", (520, 780), (613, 676), 3),
    Accepted("Vibronic bands", "uvvis/shimadzu_vibronic_bands.txt", (420, 620), (480, 513, 553), 6),
    Accepted(
        "CO on Mo/Al₂O₃", "omnic/co_on_mo_alumina_series.SPG", (2030, 2230), (2068, 2116, 2158, 2187), 8
    ),
    Accepted("Tissue", "protein/tissue_spectra_in_rows.csv", (1480, 1780), (1550, 1660), 7),
]
# The positions are those of ASTM E1840. Each instrument has an offset of its own.
POLYSTYRENE = [
    Accepted(f"Polystyrene, {maker}", f"standards/polystyrene_{name}.txt", region, positions, 4)
    for maker, name in {
        "B&W Tek": "bwtek_785",
        "Horiba": "horiba_785",
        "Renishaw": "renishaw_532",
        "WITec": "witec_532",
        "Zolix": "zolix_785",
    }.items()
    for region, positions in (((960, 1070), (1001.4, 1031.8)), ((1550, 1650), (1583.1, 1602.3)))
]


def spacing_error(result, accepted):
    """Of the tallest bands near the standard's two."""
    first, second = (
        float(result.position[np.where(abs(result.position - position) < 8, result.height, 0).argmax()])
        for position in accepted.positions
    )
    return second - first - np.ptp(accepted.positions)
