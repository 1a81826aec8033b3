"""The learner of mass functions on the whole numbers."""
