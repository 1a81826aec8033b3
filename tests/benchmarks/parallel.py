"""Reduce 10^9 variates with Dask in bounded memory. Needs Linux or macOS."""

import resource
import sys
import time

import dask.array
import numpy as np
from distributed import Client, LocalCluster

import npext

COUNT, CHUNK, WORKERS, SHAPE = 10**9, 10**6, 2, 2.5
MEMORY_LIMIT = 10**9


def peak_memory():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def reduce(label, lazy, scheduler, memory=peak_memory):
    start = time.perf_counter()
    mean = lazy.mean().compute(scheduler=scheduler, num_workers=WORKERS)
    seconds, peak = time.perf_counter() - start, memory()
    z = (mean - SHAPE) / (SHAPE / COUNT) ** 0.5
    print(f"{label:40} {seconds:5.1f} s {peak / 1e6:5.0f} MB   mean {mean:.9f}, z = {z:+.1f}")
    assert peak < MEMORY_LIMIT and abs(z) < 5
    return mean


def reductions(law):
    print(f"The mean of {COUNT:,} gamma({SHAPE}) variates, in chunks of {CHUNK:,}")
    lazy = law.sample_dask(COUNT, chunks=CHUNK, rng=1)
    in_threads = reduce(f"sample_dask, {WORKERS} threads", lazy, "threads")
    peer = dask.array.random.default_rng(1).standard_gamma(SHAPE, COUNT, chunks=CHUNK)
    reduce(f"Dask's standard_gamma, {WORKERS} threads", peer, "threads")
    with (
        LocalCluster(
            n_workers=WORKERS,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):

        def all_peaks():
            return peak_memory() + sum(client.run(peak_memory).values())

        label = f"sample_dask, LocalCluster of {WORKERS} workers"
        assert reduce(label, lazy, client, all_peaks) == in_threads


if __name__ == "__main__":
    gamma = npext.from_density(lambda x: x ** (SHAPE - 1) * np.exp(-x), (0, np.inf))
    reductions(gamma)
