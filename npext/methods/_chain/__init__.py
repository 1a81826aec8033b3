"""The "adaptive" method in several dimensions: a chain of conditional distributions."""
