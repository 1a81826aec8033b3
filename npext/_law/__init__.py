"""A law along x, and the quantile table that it compiles to."""
