"""The accuracy of the control network, as docs/papers.md gives it.

python tests/benchmarks/network.py [starts] [choices] [joint]
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from scipy import stats

import npext
from npext.methods import Network
from npext.methods._joint_error import sample_difference

sys.path.insert(0, str(Path(__file__).parents[1]))
import joint_cases as cases

U = (np.arange(20_000) + 0.5) / 20_000
DRAWS = 100_000


class TwoModes:
    """Three tenths in one normal law, and the rest in another."""

    def __init__(self, first, second):
        self.pdf = lambda x: 0.3 * first.pdf(x) + 0.7 * second.pdf(x)
        self.cdf = lambda x: 0.3 * first.cdf(x) + 0.7 * second.cdf(x)
        self.support = first.support


LINES = {
    "Gumbel": stats.gumbel_r(),
    "gamma(2)": stats.gamma(2),
    "beta(2, 5)": stats.beta(2, 5),
    "Student's t(3)": stats.t(3),
    "two near modes": TwoModes(stats.norm(-2, 0.3), stats.norm(1, 0.8)),
    "two far modes": TwoModes(stats.norm(-5, 0.5), stats.norm(5, 1)),
}


def distance(truth, **options):
    law = npext.from_density(truth.pdf, truth.support(), method=Network(**options), rng=1)
    return f"{np.abs(truth.cdf(law.ppf(U)) - U).max():.5f}"


def row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def starts():
    row("Density", "Cold, 1 iteration", "Cold, 200", "Warm, 1 iteration", "Warm, 200")
    settings = [{"warm_start": warm, "iterations": n} for warm in (False, True) for n in (1, 200)]
    for name, truth in LINES.items():
        row(name, *(distance(truth, **options) for options in settings))


def choices():
    names = ("Gumbel", "beta(2, 5)", "two near modes")
    row("Cold, with", *names)
    for key, values in ("plant", "slc sic"), ("loss", "l1 kl"), ("source", "uniform"):
        for value in values.split():
            distances = (distance(LINES[name], warm_start=False, **{key: value}) for name in names)
            row(f'`{key}="{value}"`', *distances)


def joint():
    row("Target", "Warm, reported", "Warm, found", "Cold, reported", "Cold, found")
    for name, draw, density in (
        ("banana density", cases.banana, cases.banana_density),
        ("two-mode density", cases.two_modes, cases.two_modes_density),
        ("ring, 4,000 rows", cases.ring, None),
        ("five columns, 4,000 rows", cases.five_columns, None),
    ):
        rng, cells = np.random.default_rng(1), []
        rows, exact = draw(4000, rng), draw(DRAWS, rng)
        for method in (Network(), Network(warm_start=False)):
            with warnings.catch_warnings(record=True, action="always") as warned:
                if density:
                    law = npext.from_density(density, cases.PLANE, method=method, rng=1)
                else:
                    law = npext.from_data(rows, method=method, rng=1)
            found = sample_difference(law.sample(DRAWS, rng=2).T, exact.T)
            cells += [f"{law.report.error:.3f}{', warns' * bool(warned)}", f"{found:.3f}"]
        row(name, *cells)


if __name__ == "__main__":
    for table in (starts, choices, joint):
        if table.__name__ in sys.argv or len(sys.argv) == 1:
            # One iteration is meant to fit poorly.
            with warnings.catch_warnings(action="ignore"):
                table()
