"""Draw from four joint densities and a grid. The picture is written to the current folder."""

import argparse

import numpy as np
from matplotlib.figure import Figure

import npext

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true", help="learn one density only")
quick = parser.parse_args().quick

LOG_DENSITIES = {
    "Banana": lambda x, y: -(x**2) / 2 - 2 * (y - x**2 / 2) ** 2,
    "Funnel": lambda v, y: -(v**2) / 18 - v / 2 - y**2 * np.exp(-v) / 2,
    "Thin ring": lambda x, y: -(((np.hypot(x, y) - 1) / 0.01) ** 2) / 2,
    "Triangle": lambda x, y: np.where((x > 0) & (y > 0) & (x + y < 1), 3 * x, -np.inf),
}
laws = {
    name: npext.from_density(lambda rows, f=f: f(*rows.T), [(None, None)] * 2, log=True)
    for name, f in list(LOG_DENSITIES.items())[: 1 if quick else None]
}
squares = np.indices((4, 4)).sum(axis=0) % 2
laws["Histogram"] = npext.from_histogram(squares, [np.arange(5)] * 2)

figure = Figure(figsize=(2.4 * len(laws), 2.5), layout="constrained")
for ax, (name, law) in zip(figure.subplots(1, len(laws)), laws.items(), strict=True):
    law.plot(ax).set_title(name)
figure.savefig("multivariate.png", dpi=80)
