"""Turns one call of a Python function into a tape of operations on arrays."""
