"""The priors of a fit with model discrepancy, over the parameters of its layout."""

import numpy as np

from ....core.arrays import Floats, Integers, Mask
from ...model.layout import POSITION, WIDTH, Layout
from .priors import REPULSION_RANGE, HierarchicalPrior, repulsive_prior, shape_prior
from .whitening import Whitening

_MEANT_TO_COINCIDE = 0.6  # of the repulsion's range; bands that start closer are not pushed apart


class FitPriors:
    """The hierarchical and repulsive priors of the band search. Heights have none, so a band can vanish."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        position, width = (layout.values[layout.index[:, kind]] for kind in (POSITION, WIDTH))
        # Bands that the model puts on top of each other are meant to be there.
        self._kept_apart: Mask = (
            np.abs(position[:, None] - position) > _MEANT_TO_COINCIDE * REPULSION_RANGE * width[:, None]
        )

    def gram(self, values: Floats, whitenings: list[Whitening]) -> Floats:
        layout = self.layout
        gram = np.zeros((len(values), layout.size + 1, layout.size + 1))

        def add(columns: Integers, cost: Floats | float, gradient: Floats, precision: Floats) -> None:
            slope = 1 / np.where(layout.kind[columns] == WIDTH, values[:, columns], 1.0)  # of the logarithm
            gram[:, -1, -1] += cost
            gram[:, columns, -1] += gradient * slope
            gram[:, -1, columns] += gradient * slope
            gram[:, columns[:, None], columns] += precision * slope[:, :, None] * slope[:, None]

        for each in whitenings if layout.model.shape_doubt else ():
            if not len(own := each.segment.own):
                continue
            position, width = layout.index[own, POSITION], layout.index[own, WIDTH]
            logs = np.log(values[:, width])
            add(
                np.r_[position, width],
                *repulsive_prior(values[:, position], logs, self._kept_apart[np.ix_(own, own)]),
            )
            kinds = [(width, logs, each.log_width_prior)]
            for group in layout.groups:
                members = own[np.isin(own, layout.owner[group.rows])]
                for at, parameter in enumerate(group.shape.parameters if len(members) else (), 3):
                    kinds.append(
                        (
                            layout.index[members, at],
                            values[:, layout.index[members, at]],
                            shape_prior(parameter),
                        )
                    )
            for columns, found, usual in kinds:
                cost, gradient, precision = HierarchicalPrior.of([usual]).at(found[:, None])
                add(columns, cost, gradient[:, 0], precision[:, 0])
        return gram
