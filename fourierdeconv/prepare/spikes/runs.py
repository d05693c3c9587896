"""Runs of points in rows of numbers, and the values that replace them."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats, Integers, Mask

FLANK = 4
"""The pixels on each side of a run from which it is replaced."""


@dataclass(frozen=True)
class Spikes:
    """Runs of points ``start`` to ``stop`` (exclusive), with the noise there and the points in a pixel."""

    row: Integers
    start: Integers
    stop: Integers
    noise: Floats
    pixel: Integers

    def __getitem__(self, which: Mask | Integers) -> "Spikes":
        return Spikes(*(column[which] for column in vars(self).values()))

    def __len__(self) -> int:
        return len(self.row)

    @staticmethod
    def joined(parts: "list[Spikes]") -> "Spikes":
        """All the runs in order, with those that touch made one."""
        none = np.zeros(0, int)
        parts = [Spikes(none, none, none, np.zeros(0), none), *parts]
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        runs = Spikes(*map(np.concatenate, columns))
        if not len(runs):
            return runs
        runs = runs[np.lexsort((runs.start, runs.row))]
        offset = runs.row * (runs.stop.max() + 1)
        reached = np.maximum.accumulate(offset + runs.stop)
        opens = np.flatnonzero(np.append(True, (offset + runs.start)[1:] > reached[:-1]))
        first = runs[opens]
        return Spikes(first.row, first.start, np.maximum.reduceat(runs.stop, opens), first.noise, first.pixel)

    def holding(self, row: Integers, point: Integers) -> Integers:
        """The number of the run that holds each point, or -1. The runs must be ``joined``."""
        if not len(self):
            return np.full(np.shape(point), -1)
        size = max(self.stop.max(), point.max(initial=0)) + 1
        run = np.searchsorted(self.row * size + self.start, row * size + point, side="right") - 1
        return np.where((self.row[run] == row) & (point >= 0) & (point < self.stop[run]), run, -1)

    def touching(self, others: "Spikes") -> Mask:
        """Which runs overlap or adjoin one of the ``others``, which must be ``joined``."""
        run, point = self.with_feet().points()
        return np.bincount(run, others.holding(self.row[run], point) >= 0, len(self)) > 0

    def with_feet(self) -> "Spikes":
        """The runs with one more pixel on each side, which may lie beyond the ends of the spectrum."""
        return replace(self, start=self.start - self.pixel, stop=self.stop + self.pixel)

    def points(self) -> tuple[Integers, Integers]:
        """For every point of every run, the run's number and the point's."""
        lengths = self.stop - self.start
        run = np.repeat(np.arange(len(self)), lengths)
        return run, np.arange(len(run)) - (np.cumsum(lengths) - lengths - self.start)[run]


def replacements(rows: Floats, spikes: Spikes, unsound: Spikes | None = None) -> Floats:
    """Values for ``spikes.points()``, from a least-squares parabola through the sound points on each side.

    ``unsound`` are the ``joined`` runs that the parabola must not pass through: by default, the spikes.
    """
    run, point = spikes.points()
    size = rows.shape[1]
    steps = np.arange(FLANK) * spikes.pixel[:, None]
    flanks = np.concatenate([spikes.start[:, None] - 1 - steps, spikes.stop[:, None] + steps], axis=1)
    values = rows[spikes.row[:, None], np.clip(flanks, 0, size - 1)]
    in_a_spike = (spikes if unsound is None else unsound).holding(spikes.row[:, None], flanks) >= 0
    sound = (flanks >= 0) & (flanks < size) & np.isfinite(values) & ~in_a_spike
    centre, half = (spikes.start + spikes.stop - 1) / 2, (spikes.stop - spikes.start + 1) / 2
    u = (flanks - centre[:, None]) / half[:, None]
    powers = np.stack([np.ones_like(u), u, u * u], axis=-1)
    # Near points count more, to follow the top of a band.
    weighted = powers.transpose(0, 2, 1) * (sound / np.abs(u))[:, None, :]
    # With one side missing a parabola would run wild, so its slope and bend are held back.
    one_sided = (sound[:, :FLANK].sum(axis=1) < 2) | (sound[:, FLANK:].sum(axis=1) < 2)
    ridge = np.diag([0, 0.3, 1e6]) * one_sided[:, None, None] + 1e-12 * np.eye(3)
    factors = np.linalg.solve(weighted @ powers + ridge, weighted @ np.where(sound, values, 0)[..., None])
    at = (point - centre[run]) / half[run]
    constant, slope, bend = factors[run, :, 0].T
    return constant + (slope + bend * at) * at
