"""Match a pandas Series of weights or flags to the data's rows by its index, as pandas would."""

import sys
from typing import Any

from .._errors import warn_accuracy


def aligned(values: Any, data: Any, name: str) -> Any:
    """Return `values` in the order of the data's rows. Without two indexes, that is their own."""
    pandas = sys.modules.get("pandas")
    if not (
        pandas and all(isinstance(x, pandas.Series | pandas.DataFrame) for x in (values, data))
    ):
        return values
    theirs, wanted = values.index, data.index
    if len(theirs) != len(wanted) or theirs.equals(wanted):
        return values
    if theirs.is_unique and wanted.is_unique and theirs.nlevels == wanted.nlevels:
        places = theirs.get_indexer(wanted)
        if (places >= 0).all():
            return values.iloc[places]
    warn_accuracy(
        f"the index of {name} does not hold the same distinct labels as that of data, so the two "
        f"are matched by position; give them one index, or if that is meant, pass {name}.to_numpy()"
    )
    return values
