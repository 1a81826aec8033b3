"""The default method for several columns: their own marginals, joined by a mixture copula.

`_learn` leads the learning, and `_map` is what it leaves for drawing.
"""
