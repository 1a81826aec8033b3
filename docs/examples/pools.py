"""Run one simulation in a loop, in threads and in processes, with the same result each way."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np

import npext


def largest_yearly_loss(rng):
    return rng.loss(size=(1000, 365)).sum(axis=1).max()


if __name__ == "__main__":
    # The lambda is not kept, so the distribution pickles and no worker learns it again.
    loss = npext.from_density(lambda x: x / (1 + x) ** 5, (0, np.inf))

    def streams():
        return npext.default_rng(npext.Rule30BitGen(42), loss=loss).spawn(8)

    in_a_loop = list(map(largest_yearly_loss, streams()))
    with ThreadPoolExecutor(2) as pool:
        in_threads = list(pool.map(largest_yearly_loss, streams()))
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        in_processes = list(pool.map(largest_yearly_loss, streams()))

    print(np.round(in_processes))
    print("The same each way:", in_a_loop == in_threads == in_processes)
