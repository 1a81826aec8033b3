"""Swap a generator, learn from a density and from data, and draw beside NumPy's own methods.

The data are 272 eruptions of the Old Faithful geyser, from R's `datasets::faithful`. See
Azzalini and Bowman, "A Look at Some Data on the Old Faithful Geyser", and Härdle, "Smoothing
Techniques with Implementation in S".
"""

import argparse
import time
from pathlib import Path

import numpy as np

import npext

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true", help="draw fewer values")
parser.add_argument("--plot", metavar="FILE", help="save a picture; needs Matplotlib")
arguments = parser.parse_args()
size = 10**4 if arguments.quick else 10**6

# Existing NumPy code, with another generator.
rng = np.random.Generator(npext.KISSBitGen(42))
print("Normals from KISS:", rng.normal(size=3))

# A density needs no normalising, and data need no bandwidth.
gain = npext.from_density(lambda x: 5 + x * np.sin(x), (0, 2 * np.pi))
minutes = np.loadtxt(Path(__file__).with_name("faithful.csv"), delimiter=",", skiprows=1, usecols=0)
eruption = npext.from_data(minutes)
print(f"\nGain: {gain}\n{gain.report}")
print(f"Mean of {size:,} draws: {gain.sample(size, rng=rng).mean():.4f}; exact: {gain.mean():.4f}")
print(f"\nOld Faithful's eruptions, in minutes: {eruption}\n{eruption.report}")

# Learned distributions are methods beside NumPy's own.
rng = npext.default_rng(npext.Rule30BitGen(42), gain=gain, eruption=eruption)
start = time.perf_counter()
draws = rng.eruption(size=size)
print(f"\n{size:,} eruptions drawn in {(time.perf_counter() - start) * 1e3:.1f} ms")
print(f"Under 3 minutes: {np.mean(draws < 3):.1%} of draws, {np.mean(minutes < 3):.1%} of the data")
print("Learned and drawn in one call:", rng.from_data(minutes, size=3))

if arguments.plot:
    import matplotlib.pyplot as plt

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.4), layout="constrained")
    gain.plot(left, data=rng.gain(size=size)).set(xlabel="from_density: 5 + x sin x, and its draws")
    eruption.plot(right, data=minutes).set(xlabel="from_data: Old Faithful's eruptions, minutes")
    figure.savefig(arguments.plot, dpi=90)
