"""The default method for several columns: their own marginals, joined by a mixture copula.

`_learn` leads the learning. What it leaves for drawing is a `CopulaMap`, in joint/.
"""

from ._combinations import kept_combinations
from ._learn import learn_copula
from ._sample import repeats_as_weights
