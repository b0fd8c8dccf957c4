"""The Gaussian terms: the level's line and bends, the yearly patterns, haze, the sensors' wander, and noise."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotri

from plr_notebook.core.dataset import Floats
from plr_notebook.core.grouping import robust_sigma
from plr_notebook.core.regression import harmonics, huber_fit, supported_harmonics
from plr_notebook.model import priors
from plr_notebook.model.bins import Bins

SLOPE = 1  # its place among the terms without a prior

_OF_THE_LEVEL = ("bending", "ups and downs")
_FLOOR = 2e-5**2  # keeps the covariance of noise-free data invertible
_ROUNDS, _SETTLED = 12, 0.05


Term = tuple[str, Floats]  # the name of its prior, and its covariance between the observations for a size of 1


@dataclass(frozen=True, eq=False)
class Solution:
    """The terms without a prior are integrated out, so `precision` is blind to the level's line."""

    precision: Floats
    to_free: Floats  # from observations to the terms without a prior
    log_determinant: float  # of the covariance, as restricted likelihood counts it


class GaussianTerms:
    """The terms with their present sizes."""

    def __init__(self, bins: Bins) -> None:
        self.bins = bins
        self.names, kernels = zip(*_terms(bins), strict=True)
        self._kernels = np.array(kernels).reshape(len(kernels), -1)
        self.free = np.column_stack([bins.loadings[0], bins.loadings[0] * bins.years, *bins.loadings[1:-1]])
        self._usual = np.log([priors.NOISE[name].size for name in self.names])
        self._doubt = np.array([priors.NOISE[name].doubt for name in self.names]) + 1e-4
        self.log_sizes = self._usual.copy()
        self.outlying = np.zeros(len(bins.log))  # further variance of each observation
        self._start()

    @property
    def variances(self) -> Floats:
        return np.exp(2 * self.log_sizes)

    def solved(self, more: Floats | float = 0.0) -> Solution:
        """With `more` added to the covariance of the observations."""
        size = len(self.outlying)
        covariance = (self.variances @ self._kernels).reshape(size, size) + more
        covariance[np.diag_indices(size)] += self.outlying + _FLOOR
        root = dpotrf(covariance.T, lower=True, overwrite_a=True)[0]
        log_determinant = 2 * np.log(root.diagonal()).sum()
        lower = dpotri(root, lower=True, overwrite_c=True)[0]
        inverse = lower + lower.T
        inverse[np.diag_indices(size)] /= 2
        weighted = inverse @ self.free
        information = self.free.T @ weighted
        to_free = np.linalg.pinv(information, rcond=1e-13, hermitian=True) @ weighted.T
        log_determinant += np.linalg.slogdet(information + 1e-6 * np.eye(len(information)))[1]
        return Solution(inverse - weighted @ to_free, to_free, float(log_determinant))

    def log_density(self, solution: Solution) -> float:
        """Of the observations and the present sizes together, without any event; up to a constant."""
        misfit = self.bins.log @ solution.precision @ self.bins.log
        return (
            -float(solution.log_determinant + misfit + np.sum(((self.log_sizes - self._usual) / self._doubt) ** 2)) / 2
        )

    def level_covariance(self, years: Floats) -> tuple[Floats, Floats]:
        """Of the level at these times with the observations, and with itself."""
        with_data, own = (
            sum(self.variances[self.names.index(name)] * _level_kernel(name, years, others) for name in _OF_THE_LEVEL)
            for others in (self.bins.years, years)
        )
        return with_data * self.bins.loadings[0], np.asarray(own)

    def pattern(self, years: Floats, residual: Floats) -> Floats:
        """The yearly pattern of performance. `residual` is the precision times what the events leave."""
        variance = self.variances[self.names.index("pattern")]
        return _waves(self.bins, years) @ (
            variance * (self.bins.loadings[0] * residual) @ _waves(self.bins, self.bins.years)
        )

    def variances_of(self, weights: Floats) -> dict[str, float]:
        """The variance of `weights` times the observations, by source. With a sensor, haze only hides its drift."""
        size, found = len(weights), {"scatter": float(weights**2 @ self.outlying)}
        parts = self.variances * ((self._kernels.reshape(-1, size) @ weights).reshape(-1, size) @ weights)
        for name, variance in zip(self.names, parts, strict=True):
            source = priors.NOISE[name].source
            source = "sensor drift" if source == "haze" and self.bins.inputs.sensors else source
            found[source] = found.get(source, 0) + float(variance)
        return found

    def _start(self) -> None:
        """Rough sizes from how far neighbouring bins differ, which a few events do not change."""
        bins = self.bins
        log, variance = bins.log[bins.series == 0], bins.variance[bins.series == 0]
        waves = _waves(bins, bins.years[bins.series == 0])
        design = np.diff(np.column_stack([bins.years[bins.series == 0], waves]), axis=0)
        errors = np.sqrt(variance[1:] + variance[:-1])
        change = np.diff(log) - design @ huber_fit(design, np.diff(log), errors**-2, rounds=4)[0]
        self.log_sizes[self.names.index("scatter")] = np.log(max(robust_sigma(change / errors), 0.1))
        # Sensors in different planes see the haze differently. Until that is learnt, it must not pass for events.
        self.log_sizes[np.array(self.names) == "sensor weeks"] = np.log(priors.NOISE["sky weeks"].size)
        self.log_sizes[self.names.index("weeks")] = np.log(robust_sigma(change) + 1e-4)

    def allow_for_losses(self, depth: Floats) -> None:
        """No real loss is a straight ramp, and no cleaning is complete. So a deep one tells less about the level."""
        years, of_array = self.bins.years, self.bins.loadings[0]
        loading = (depth + depth[of_array > 0].mean()) * of_array
        kernel = np.exp(-np.abs(years[:, None] - years) / priors.NOISE["uneven losses"].memory)
        self._kernels[self.names.index("uneven losses")] = (loading[:, None] * kernel * loading).ravel()

    def learn(self, events: Floats) -> None:
        """Move the sizes to their most probable values, by restricted likelihood and average information.

        `events` is the covariance that the events add. An observation far from what the others predict counts for less.
        """
        size = len(self.outlying)
        for _ in range(_ROUNDS):
            precision = self.solved(events).precision
            residual = precision @ self.bins.log
            pulled = (self._kernels.reshape(-1, size) @ residual).reshape(-1, size) * self.variances[:, None]
            gradient = pulled @ residual - self.variances * (self._kernels @ precision.ravel())
            gradient -= (self.log_sizes - self._usual) / self._doubt**2
            curvature = 2 * pulled @ precision @ pulled.T + np.diag(self._doubt**-2 + 1)
            move = np.linalg.solve(curvature, gradient)
            self.log_sizes += np.clip(move, -1, 1)
            self._mark_outliers(precision.diagonal(), residual)
            if move @ gradient < _SETTLED:
                break

    def _mark_outliers(self, diagonal: Floats, residual: Floats) -> None:
        diagonal = np.maximum(diagonal, 1e-9)
        surprise, usual = (residual / diagonal) ** 2, 1 / diagonal - self.outlying
        self.outlying = np.maximum(surprise / priors.OUTLIER**2 - usual, 0)


def _level_kernel(name: str, years: Floats, others: Floats) -> Floats:
    """The covariance of a term of the level between two sets of times."""
    apart = np.abs(years[:, None] - others)
    if name == "ups and downs":
        return np.exp(-apart / priors.NOISE[name].memory)
    low = np.minimum.outer(years, others)  # a slope that changes by 1 in a year, as a random walk
    return np.asarray(low**2 * (2 * low + 3 * apart) / 6)


def _waves(bins: Bins, years: Floats) -> Floats:
    """Harmonics, each scaled by its usual size against the first."""
    count = supported_harmonics(bins.years[bins.series == 0], bins.inputs.harmonics)
    return harmonics(years, count) / np.tile(np.arange(1, count + 1), 2)


def _terms(bins: Bins) -> list[Term]:
    inputs, years, of_array = bins.inputs, bins.years, bins.loadings[0]
    apart, waves = np.abs(years[:, None] - years), _waves(bins, years)
    pattern = waves @ waves.T

    def spread(name: str, loading: Floats, kernel: Floats | None = None) -> Term:
        kernel = decay(priors.NOISE[name].memory) if kernel is None else kernel
        return name, np.outer(loading, loading) * kernel

    decay = cache(lambda memory: np.exp(apart * (-1 / memory)))
    of_sky, of_sensors = bins.on_sky, 1 - of_array
    terms = [("scatter", np.diag(bins.variance * of_array)), spread("weeks", of_array)]
    terms += [spread(name, of_array, _level_kernel(name, years, years)) for name in _OF_THE_LEVEL]
    terms += [spread("pattern", of_array, pattern), ("uneven losses", np.zeros(apart.shape))]
    if inputs.haze:
        terms += [spread("haze", inputs.haze * of_sky), spread("brightening", of_sky * years, np.ones(1))]
    if inputs.sensors:
        terms += [spread("sky weeks", of_sky), spread("pattern", of_sensors, pattern * _same(bins.series))]
        terms += [spread("sky scatter", of_sensors * np.sqrt(bins.variance), _same(bins.first_row))]
        stand_in = np.argmax(bins.loadings[1:] != 0, axis=0) * of_array
        terms += [spread("mismatch", np.sign(stand_in), _same(stand_in))] if stand_in.any() else []
    for number, sensor in enumerate(inputs.sensors, 1):
        terms.append(spread("sensor wander" if sensor.on_site else "satellite wander", bins.loadings[number]))
        if len(inputs.sensors) > 1:  # that of a lone sensor cannot be told from the sky's
            terms.append(("sensor scatter", np.diag(bins.variance * (bins.series == number))))
            terms.append(spread("sensor weeks", bins.loadings[number]))
    return terms


def _same(labels: np.ndarray) -> Floats:
    return np.asarray(labels[:, None] == labels)
