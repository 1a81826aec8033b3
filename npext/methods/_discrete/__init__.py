"""The learner of mass functions on the whole numbers."""

from ._learn import learn_masses
