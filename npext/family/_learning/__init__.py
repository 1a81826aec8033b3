"""Learning the table of a family of densities. `_learn` leads; patches.h describes the result."""
