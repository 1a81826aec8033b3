"""The normal mixtures of Marron and Wand, "Exact mean integrated squared error" (1992)."""

import numpy as np
from scipy import signal, stats

import npext

# Each component is (weight, mean, standard deviation). The keys are the paper's numbers.
MIXTURES = {
    "1 Gaussian": [(1, 0, 1)],
    "2 skewed": [(1 / 5, 0, 1), (1 / 5, 1 / 2, 2 / 3), (3 / 5, 13 / 12, 5 / 9)],
    "3 strongly skewed": [(1 / 8, 3 * ((2 / 3) ** k - 1), (2 / 3) ** k) for k in range(8)],
    "4 kurtotic": [(2 / 3, 0, 1), (1 / 3, 0, 1 / 10)],
    "5 outlier": [(1 / 10, 0, 1), (9 / 10, 0, 1 / 10)],
    "6 bimodal": [(1 / 2, -1, 2 / 3), (1 / 2, 1, 2 / 3)],
    "7 separated bimodal": [(1 / 2, -3 / 2, 1 / 2), (1 / 2, 3 / 2, 1 / 2)],
    "8 skewed bimodal": [(3 / 4, 0, 1), (1 / 4, 3 / 2, 1 / 3)],
    "9 trimodal": [(9 / 20, -6 / 5, 3 / 5), (9 / 20, 6 / 5, 3 / 5), (1 / 10, 0, 1 / 4)],
    "10 claw": [(1 / 2, 0, 1)] + [(1 / 10, k / 2 - 1, 1 / 10) for k in range(5)],
    "11 double claw": [(49 / 100, -1, 2 / 3), (49 / 100, 1, 2 / 3)]
    + [(1 / 350, (k - 3) / 2, 1 / 100) for k in range(7)],
    "12 asymmetric claw": [(1 / 2, 0, 1)]
    + [(2 ** (1 - k) / 31, k + 1 / 2, 2**-k / 10) for k in range(-2, 3)],
    "13 asymmetric double claw": [(46 / 100, 2 * k - 1, 2 / 3) for k in range(2)]
    + [(1 / 300, -k / 2, 1 / 100) for k in range(1, 4)]
    + [(7 / 300, k / 2, 7 / 100) for k in range(1, 4)],
    "14 smooth comb": [
        (2 ** (5 - k) / 63, (65 - 96 / 2**k) / 21, 32 / 63 / 2**k) for k in range(6)
    ],
    "15 discrete comb": [(2 / 7, (12 * k - 15) / 7, 2 / 7) for k in range(3)]
    + [(1 / 21, 2 * k / 7, 1 / 21) for k in range(8, 11)],
}
# Half the narrowest standard deviation apart.
GRID = np.linspace(-5, 5, 2001)
STEP = GRID[1] - GRID[0]


def draw(name, size, rng):
    weights, means, deviations = np.transpose(MIXTURES[name])
    component = rng.choice(weights.size, size, p=weights)
    return rng.normal(means[component], deviations[component])


def squared_error(name, density):
    """Return the integrated squared difference between a density on GRID and the mixture's."""
    weights, means, deviations = np.transpose(MIXTURES[name])
    truth = stats.norm.pdf(GRID[:, None], means, deviations) @ weights
    return np.trapezoid((density - truth) ** 2, GRID)


def cross_validated_kernel(record):
    """Return on GRID the Gaussian kernel estimate whose width least-squares cross-validation picks.

    The criterion is that of Bowman, "An alternative method of cross-validation for the smoothing
    of density estimates". The record is binned on GRID to count its pairs at each distance.
    """
    size = record.size
    counts = np.histogram(record, np.append(GRID, GRID[-1] + STEP) - STEP / 2)[0].astype(float)
    pairs = signal.correlate(counts, counts)
    lags = STEP * signal.correlation_lags(GRID.size, GRID.size)
    widths = np.geomspace(2 * STEP, 1, 50)

    def pair_sums(widths):
        return np.exp(-((lags / widths[:, None]) ** 2) / 2) @ pairs / widths

    left_out = (pair_sums(widths) - size / widths) / (size * (size - 1))
    width = widths[np.argmin(pair_sums(2**0.5 * widths) / size**2 - 2 * left_out)]
    return signal.convolve(counts / size, stats.norm.pdf(lags, 0, width), "same")


def mean_errors(name, trials, size=1000):
    """Return the mean squared errors of npext, `gaussian_kde` and the cross-validated kernel."""
    errors = []
    for record in draw(name, (trials, size), np.random.default_rng(2)):
        # The kernel estimate is so smooth that every fifth point gives it.
        by_rule = np.interp(GRID, GRID[::5], stats.gaussian_kde(record)(GRID[::5]))
        estimates = npext.from_data(record).pdf(GRID), by_rule, cross_validated_kernel(record)
        errors.append([squared_error(name, density) for density in estimates])
    return np.mean(errors, axis=0)
