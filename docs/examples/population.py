"""Draw a star's mass in each of many galaxies, whose mass functions differ in slope and limit.

The mass function is m**slope * exp(-m / 40) above 0.08 solar masses. Each galaxy has its own slope,
and its own largest mass that is still alive. The same job is then done with SciPy's numerical
inversion, which needs a new table for every galaxy.
"""

import argparse
import time
from types import SimpleNamespace

import numpy as np
from scipy.stats.sampling import NumericalInversePolynomial

import npext

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true", help="use few galaxies")
galaxies, compared = (10_000, 5) if parser.parse_args().quick else (1_000_000, 200)

LIGHTEST = 0.08
rng = np.random.default_rng(1)
slopes = rng.uniform(-2.8, -1.5, galaxies)
heaviest = 10 ** rng.uniform(0, 2, galaxies)
uniforms = rng.random(galaxies)


def mass_function(m, slope):
    return m**slope * np.exp(-m / 40)


start = time.perf_counter()
stars = npext.family.from_density(mass_function, (LIGHTEST, np.inf), params={"slope": (-2.8, -1.5)})
# stars.sample(slope=slopes, high=heaviest, rng=rng) would draw the uniforms itself.
masses = stars.ppf(uniforms, slope=slopes, high=heaviest)
ours = time.perf_counter() - start


def with_scipy(u, slope, high):
    law = SimpleNamespace(pdf=lambda m: mass_function(m, slope))
    return NumericalInversePolynomial(law, domain=(LIGHTEST, high), center=2 * LIGHTEST).ppf(u)


start = time.perf_counter()
expected = np.vectorize(with_scipy)(uniforms[:compared], slopes[:compared], heaviest[:compared])
theirs = (time.perf_counter() - start) / compared * galaxies

print(stars)
print(f"npext: {ours:.2f} s for {galaxies:,} galaxies, with set-up; mean mass {masses.mean():.4f}")
print(f"SciPy: {theirs:,.0f} s at the rate of the first {compared}")
print(
    f"Their masses differ by at most {np.abs(masses[:compared] / expected - 1).max():.0e} of each"
)
