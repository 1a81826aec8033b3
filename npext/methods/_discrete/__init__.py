"""The learner of mass functions on the whole numbers."""

from ._learn import MassFit, fit_masses, learn_masses
