"""The learner of a law from its distribution function or its quantile function."""
