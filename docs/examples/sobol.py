"""Price a call on a learned distribution of returns, with Sobol points and with random points.

`ppf` turns one uniform into one variate and never falls, so evenly spread points stay even.
"""

import numpy as np
from scipy.stats import qmc

import npext

POINTS, REPEATS = 2**12, 16


def skewed_returns(x):
    return np.exp(x / 0.2 - np.hypot(1, x / 0.05))


def payoff(log_return):
    return np.maximum(100 * np.exp(log_return) - 105, 0)


returns = npext.from_density(skewed_returns)
exact = returns.to_scipy().expect(payoff)
rng = npext.default_rng(npext.Rule30BitGen(1))

sources = {
    "random": lambda: rng.random(POINTS),
    "Sobol": lambda: qmc.Sobol(1, seed=rng).random(POINTS)[:, 0],
}
errors = {}
for name, uniforms in sources.items():
    prices = np.array([payoff(returns.ppf(uniforms())).mean() for _ in range(REPEATS)])
    errors[name] = np.sqrt(np.mean((prices - exact) ** 2))
    print(f"{name:7} {prices.mean():.4f}, root-mean-square error {errors[name]:.1e}")
print(f"{'exact':7} {exact:.4f}")
print("Sobol points are over five times as accurate:", errors["Sobol"] < errors["random"] / 5)
