"""The default method for several columns: their own marginals, joined by a mixture copula.

`_learn` leads the learning. What it leaves for drawing is a `CopulaMap`, in joint/.
"""

from ._learn import learn_copula
