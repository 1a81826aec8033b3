"""Time `Generator.random` on our bit generators, beside NumPy's and randompack's."""

import argparse
import importlib.util
from functools import partial

import numpy as np
from timing import best_times

import npext
from npext._native import lib

PAIRS = [
    (np.random.Generator, npext.Rule30BitGen, np.random.PCG64),
    (np.random.Generator, npext.Rule30BitGen, np.random.SFC64),
    (np.random.Generator, npext.KISS64BitGen, np.random.PCG64),
    (np.random.Generator, npext.KISSBitGen, np.random.MT19937),
    (npext.Generator, npext.KISSBitGen, np.random.MT19937),
    (npext.Generator, npext.KISS64BitGen, np.random.PCG64),
    (npext.Generator, npext.Rule30BitGen, np.random.PCG64),
    (npext.Generator, np.random.PCG64, np.random.PCG64),
]


def uniforms(wrap, kind, size):
    """Return the label and the call of one way to draw `size` uniforms."""
    home = "npext" if wrap is npext.Generator else "np.random"
    return f"{home}.Generator({kind.__name__}).random", partial(wrap(kind(1)).random, size)


def rows(size):
    """Return (our label, peer label, our call, peer call) for each comparison."""
    pairs = [
        (uniforms(wrap, kind, size), uniforms(np.random.Generator, peer, size))
        for wrap, kind, peer in PAIRS
    ]
    if importlib.util.find_spec("randompack"):
        import randompack

        peer = "randompack's uniform", partial(randompack.Rng().unif, size)
        pairs.append((uniforms(npext.Generator, npext.Rule30BitGen, size), peer))
    return [(label, peer_label, call, peer) for (label, call), (peer_label, peer) in pairs]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=10**6)
    parser.add_argument(
        "--path", choices=["SCALAR", "VECTOR128", "AVX2", "AVX512"], default="AVX512"
    )
    arguments = parser.parse_args()
    size = arguments.size
    lib.npext_limit_vector_level(getattr(lib, f"NPEXT_{arguments.path}"))
    print(f"{'ours':42}{'ns':>7}  {'peer':38}{'ns':>7}{'speed':>8}")
    for label, peer_label, *calls in rows(size):
        ours, peer = best_times(*calls, repeat=max(1, 10**4 // size))
        print(
            f"{label:42}{ours / size * 1e9:7.2f}  {peer_label:38}{peer / size * 1e9:7.2f}"
            f"{peer / ours:7.2f}x"
        )


if __name__ == "__main__":
    main()
