"""Soiling as a hidden Markov model: from day to day it creeps up or is cleaned off, and never does anything else."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from plr_notebook.core.dataset import Floats

_RATES = np.array([0.05, 0.9, 2.0])  # against the mean: a wet season, an ordinary spell and a dusty one
_RATE_SHARES = np.array([0.2, 0.55, 0.25])
_RATE_CHANGE = 0.015  # a day; a cleaning draws the soiling rate anew as well
_LEFTOVERS = ((0.0, 0.0), (0.0, 0.28), (0.28, 0.9))  # share of the soiling left by a wash, by rain and by a shower
_USUAL_DIRT = 0.03
_DOF = 5  # of Student's t


@dataclass(frozen=True)
class SoilingHMM:
    """A state is a soiling rate and a depth, which is the fall in log performance on a grid of `cells`."""

    cell: float
    cells: int
    soiling_rate: float  # mean rise of the depth in a day
    dry_chance: float = 0.025  # of a cleaning on a day without rain or a logged wash
    wet_chance: float = 0.3
    kinds: tuple[float, ...] = (0.3, 0.55, 0.15)  # how often a cleaning leaves each of `_LEFTOVERS`

    @cached_property
    def depths(self) -> Floats:
        return self.cell * np.arange(self.cells, dtype=float)

    @cached_property
    def state_depths(self) -> Floats:
        return np.tile(self.depths, len(_RATES))

    @cached_property
    def start(self) -> Floats:
        chances = np.outer(_RATE_SHARES, np.exp(-self.depths / _USUAL_DIRT) + 0.01).ravel()
        return np.asarray(chances / chances.sum())

    @cached_property
    def settling(self) -> Floats:
        """The transitions of a day without a cleaning."""
        switches = (1 - _RATE_CHANGE) * np.eye(len(_RATES)) + _RATE_CHANGE * _RATE_SHARES
        moves = [self._towards(np.arange(self.cells) + rate * self.soiling_rate / self.cell) for rate in _RATES]
        return np.vstack([np.kron(switch, move) for switch, move in zip(switches, moves, strict=True)])

    @cached_property
    def cleanings(self) -> Floats:
        """The transitions of each kind of cleaning, times its share."""
        cells, rates = np.arange(self.cells), np.tile(_RATE_SHARES, (len(_RATES), 1))
        left = (
            np.mean([self._towards(cells * part) for part in np.linspace(*ends, 16)], axis=0) for ends in _LEFTOVERS
        )
        return np.array([share * np.kron(rates, moves) for share, moves in zip(self.kinds, left, strict=True)])

    def transitions(self, chance: float) -> Floats:
        return (1 - chance) * self.settling + chance * self.cleanings.sum(axis=0)

    def _towards(self, targets: Floats) -> Floats:
        """For each cell, the chances of the two cells around its target."""
        apart = np.abs(np.minimum(targets, self.cells - 1)[:, None] - np.arange(self.cells))
        return np.asarray(np.maximum(1 - apart, 0))


def likelihood(residual: Floats, sigma: Floats) -> tuple[Floats, Floats]:
    """The density of a residual, and minus its log's derivative. Odd days are mostly low ones, as under snow."""
    spread = 1 + (residual / sigma) ** 2 / _DOF
    usual = 0.38 / sigma / (spread * spread * spread)
    density = usual + np.where(residual < 0, 0.024, 0.004)
    return density, usual / density * (_DOF + 1) / _DOF * residual / (sigma**2 * spread)
