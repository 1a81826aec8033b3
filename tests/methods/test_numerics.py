"""The tools that the learners share."""

import numpy as np
import pytest

from npext.methods._numerics import THREE_SITES, Zoom, climb, noise_level, noise_probes, plainer


@pytest.mark.parametrize("order", [3, 6, 10])
@pytest.mark.parametrize("unit", [1e-200, 1.0, 1e200])
def test_noise_is_measured_beneath_a_smooth_function(order, unit):
    x = np.linspace(0, 1, 20_000)
    values = unit * (np.exp(x) + 1e-9 * np.random.default_rng(0).normal(size=x.size))
    assert noise_level(values, order) / unit == pytest.approx(1e-9, rel=0.05, abs=0)


def test_the_probes_of_noise_are_evenly_spaced_floats():
    left, right = np.array([1e9]), np.array([1e9 + 1])
    x = noise_probes(left, right, THREE_SITES, np.array([1e-6]), np.spacing(right), 9)
    assert x.shape == (1, 3, 9) and np.ptp(np.diff(x)) == 0 and np.diff(x).min() >= 1e-6


def test_a_zoom_closes_each_bracket_by_itself():
    zoom, roots, sizes = Zoom(np.zeros(2), np.full(2, 4.0), 9, 12), np.sqrt([2.0, 3.0]), []
    for x in zoom:
        above, rows = (x > roots[zoom.open, None]).argmax(axis=1), np.arange(len(x))
        zoom.narrow(x[rows, above - 1], x[rows, above], (zoom.open == 1) | (zoom.round < 2))
        sizes.append(len(x))
    assert sizes == [2] * 3 + [1] * 9
    assert zoom.low < roots[1] < zoom.high == zoom.low + 4 / 8**12


def test_a_climb_ends_on_a_smooth_top_and_reports_a_pole():
    def log(x):
        return np.where(x < 1, -(((x - 0.3) / 1e-5) ** 2), -np.log(np.abs(x - np.pi)))

    seen = climb(log, np.array([0.0, 3.0]), np.array([0.9, 4.0]), 0.2, lambda x: 1e-12 * x)
    assert np.concatenate(seen.log)[np.concatenate(seen.x) < 1].max() > -0.2
    assert seen.summits == pytest.approx([np.pi], rel=1e-12)


def test_only_a_far_plainer_neighbour_is_preferred():
    places = np.array([np.nextafter(0.3, 1), np.pi, 5e-324])
    assert plainer(places, np.nextafter(places, 0)).tolist() == [0.3, np.pi, 0]
