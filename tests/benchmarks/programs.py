"""Small programs written for NumPy alone, for `swap.py` to time with and without the patch."""

# ruff: noqa: NPY002

import numpy as np
from scipy import sparse, stats

_source = np.random.default_rng(0)
WEIGHTS, INCOMES = _source.dirichlet(np.ones(1000)), _source.lognormal(10, 0.6, 1000)
BRIGHTNESS = _source.gamma(2, 6, (700, 700))


def asian_option():
    """Price a call on the mean of 50 daily prices, over 40,000 paths."""
    rng, paths, step = np.random.default_rng(1), 40_000, 1 / 250
    log_price, total = np.zeros(paths), np.zeros(paths)
    for _ in range(50):
        log_price += rng.normal((0.03 - 0.2**2 / 2) * step, 0.2 * step**0.5, paths)
        total += np.exp(log_price)
    return np.exp(-0.03 * 50 * step) * np.maximum(100 * total / 50 - 100, 0).mean()


def weighted_bootstrap():
    """Give a 95% interval for a mean income, from 500 resamples of a weighted survey."""
    resamples = np.random.default_rng(1).choice(INCOMES, (500, INCOMES.size), p=WEIGHTS)
    return np.quantile(resamples.mean(axis=1), [0.025, 0.975])


def insurance_claims():
    """Give the 99.5% quantile of a year's claims, over 20,000 years."""
    rng = np.random.default_rng(1)
    counts = rng.poisson(50, 20_000)
    claims = rng.gamma(2.5, 400, counts.sum())
    return np.quantile(np.add.reduceat(claims, counts.cumsum() - counts), 0.995)


def queue_event_by_event():
    """Follow a queue with one server through 20,000 arrivals and departures."""
    rng, time, waiting = np.random.default_rng(1), 0.0, 0
    for _ in range(20_000):
        total_rate = 0.9 + (waiting > 0)
        time += rng.exponential(1 / total_rate)
        waiting += 1 if rng.random() * total_rate < 0.9 else -1
    return time, waiting


def metropolis_chain():
    """Walk 5,000 steps on a density in three dimensions."""
    rng, point, energy = np.random.default_rng(1), np.zeros(3), 0.0
    for _ in range(5000):
        proposal = point + rng.normal(0, 0.5, point.shape)
        proposed = np.abs(proposal).sum()
        if rng.random() < np.exp(energy - proposed):
            point, energy = proposal, proposed
    return point


def markov_chain():
    """Follow the weather through 3,000 days."""
    rng, days = np.random.default_rng(1), [0]
    transitions = np.array([[0.7, 0.2, 0.1], [0.3, 0.5, 0.2], [0.2, 0.4, 0.4]])
    for _ in range(3000):
        days.append(rng.choice(3, p=transitions[days[-1]]))
    return days


def epidemic():
    """Mix 20,000 people at random on each of 30 days, and pass an infection between pairs."""
    rng, infected = np.random.default_rng(1), np.zeros(20_000, int)
    infected[rng.choice(infected.size, 100, replace=False)] = 1
    for _ in range(30):
        infected |= rng.binomial(1, 0.001 + 0.3 * rng.permutation(infected))
    return infected


def photon_noise():
    """Count the photons in each pixel of an image."""
    return np.random.default_rng(1).poisson(BRIGHTNESS)


def bayesian_ab_test():
    """Give the chance that one rate of conversion is above another."""
    rng = np.random.default_rng(1)
    return np.mean(rng.beta(31, 270, 300_000) > rng.beta(42, 259, 300_000))


def scipy_permutation_test():
    samples, rng = (INCOMES[:500], INCOMES[500:]), np.random.default_rng(1)

    def difference(first, second, axis):
        return first.mean(axis) - second.mean(axis)

    return stats.permutation_test(samples, difference, n_resamples=999, random_state=rng).pvalue


def scipy_sparse_matrix():
    return sparse.random(3000, 3000, density=0.01, random_state=np.random.default_rng(1)).data


def scipy_rvs_of_a_normal():
    return stats.norm(3, 2).rvs(500_000, random_state=1)


def scipy_rvs_of_a_gamma():
    return stats.gamma(2.5).rvs(300_000, random_state=1)


def scipy_rvs_of_a_zipf():
    """This law has no fast path, so this one gains nothing."""
    return stats.zipf(2.5).rvs(100_000, random_state=1)


def legacy_brownian_paths():
    np.random.seed(1)
    return np.random.randn(10_000, 60).cumsum(axis=1).max(axis=1).mean()


def legacy_dice_game():
    np.random.seed(1)
    return sum(np.random.randint(1, 7) * np.random.choice([1, 1, 2]) for _ in range(3000))


def random_matrix_spectrum():
    """Nearly all the time goes to linear algebra, so this one gains little."""
    return np.linalg.svd(np.random.default_rng(1).standard_normal((300, 300)), compute_uv=False)


PROGRAMS = [
    asian_option,
    weighted_bootstrap,
    insurance_claims,
    queue_event_by_event,
    metropolis_chain,
    markov_chain,
    epidemic,
    photon_noise,
    bayesian_ab_test,
    scipy_permutation_test,
    scipy_sparse_matrix,
    scipy_rvs_of_a_normal,
    scipy_rvs_of_a_gamma,
    scipy_rvs_of_a_zipf,
    legacy_brownian_paths,
    legacy_dice_game,
    random_matrix_spectrum,
]
