"""The learner of a law from its distribution function or its quantile function."""

from ._learn import learn_cdf, learn_quantile
