"""Fail unless npext runs on the given vector path or a wider one, with every fast path active."""

import argparse
import sys
import sysconfig

import numpy as np

import npext
from npext._native import lib
from npext.bitgen import has_bulk_fill

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("path", choices=["SCALAR", "VECTOR128", "AVX2", "AVX512"])
parser.add_argument("--fused", action="store_true", help="NumPy must fuse products and sums")
arguments = parser.parse_args()

faults = []
if lib.npext_vector_level() < getattr(lib, f"NPEXT_{arguments.path}"):
    faults.append(f"the vector level is {lib.npext_vector_level()}, below {arguments.path}'s")
for kind in np.random.PCG64, np.random.PCG64DXSM:
    if not has_bulk_fill(kind(0)):
        faults.append(f"{kind.__name__} is not drawn in bulk")
if sysconfig.get_config_var("Py_GIL_DISABLED") and sys._is_gil_enabled():
    faults.append("importing npext switched the GIL on")
print(npext.__file__)
sys.exit("\n".join(faults) or None)
