"""The public ways to make a distribution: check, pick a method, wrap the result."""
