"""The priors of a fit with model discrepancy, over the parameters of its layout."""

from collections.abc import Iterator

import numpy as np

from ....core.arrays import Floats, Integers, Mask
from ...model.layout import POSITION, SHAPE, WIDTH, Layout
from .priors import REPULSION_RANGE, HierarchicalPrior, Hyperparameters, repulsive_prior, shape_prior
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
        return self.gram_of_sets(values, [(each.segment.own, each.log_width_prior) for each in whitenings])

    def gram_of_sets(self, values: Floats, sets: list[tuple[Integers, Hyperparameters]]) -> Floats:
        """Each set has the places of bands that are expected to be alike, and the prior of their widths."""
        layout = self.layout
        gram = np.zeros((len(values), layout.size + 1, layout.size + 1))

        def add(columns: Integers, cost: Floats | float, gradient: Floats, precision: Floats) -> None:
            slope = 1 / np.where(layout.kind[columns] == WIDTH, values[:, columns], 1.0)  # of the logarithm
            gram[:, -1, -1] += cost
            gram[:, columns, -1] += gradient * slope
            gram[:, -1, columns] += gradient * slope
            gram[:, columns[:, None], columns] += precision * slope[:, :, None] * slope[:, None]

        for own, of_widths in sets if layout.model.shape_doubt else ():
            if not len(own):
                continue
            position, width = layout.index[own, POSITION], layout.index[own, WIDTH]
            add(
                np.r_[position, width],
                *repulsive_prior(
                    values[:, position], np.log(values[:, width]), self._kept_apart[np.ix_(own, own)]
                ),
            )
            for columns, usual in self._kinds(own, of_widths):
                found = np.log(values[:, columns]) if usual is of_widths else values[:, columns]
                cost, gradient, precision = HierarchicalPrior.of([usual]).at(found[:, None])
                add(columns, cost, gradient[:, 0], precision[:, 0])
        return gram

    def log_norm(self, own: Integers, of_widths: Hyperparameters) -> float:
        """That of ``HierarchicalPrior``, summed over the log widths and the shapes of one set."""
        kinds = self._kinds(own, of_widths)
        return sum(HierarchicalPrior.of([usual]).log_norm(len(columns)) for columns, usual in kinds)

    def _kinds(self, own: Integers, of_widths: Hyperparameters) -> Iterator[tuple[Integers, Hyperparameters]]:
        layout = self.layout
        yield layout.index[own, WIDTH], of_widths
        for group in layout.groups:
            members = own[np.isin(own, layout.owner[group.rows])]
            for at, parameter in enumerate(group.shape.parameters if len(members) else (), SHAPE):
                yield layout.index[members, at], shape_prior(parameter)
