"""Fail unless npext runs on the given vector path or a wider one, with every fast path active."""

import argparse
import io
import sys
import sysconfig
from contextlib import redirect_stdout

import numpy as np

import npext
from npext._native import lib
from npext.bitgen import PCG_FILLS, TWISTER_FILLS

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("path", choices=["SCALAR", "VECTOR128", "AVX2", "AVX512"])
parser.add_argument("--fused", action="store_true", help="NumPy must fuse products and sums")
arguments = parser.parse_args()

with redirect_stdout(io.StringIO()) as output:
    npext.show_config()
print(npext.__file__, output.getvalue(), sep="\n")

faults = [line for line in output.getvalue().splitlines() if "Not in use" in line]
if lib.npext_vector_level() < getattr(lib, f"NPEXT_{arguments.path}"):
    faults.append(f"the vector level is {lib.npext_vector_level()}, below {arguments.path}'s")
for kind in np.random.PCG64, np.random.PCG64DXSM, np.random.MT19937:
    if kind not in PCG_FILLS and kind not in TWISTER_FILLS:
        faults.append(f"{kind.__name__} is not drawn in bulk")
if arguments.fused and not lib.npext_numpy.fuses:
    faults.append("this NumPy does not fuse products and sums")
if sysconfig.get_config_var("Py_GIL_DISABLED") and sys._is_gil_enabled():
    faults.append("importing npext switched the GIL on")
sys.exit("\n".join(faults) or None)
