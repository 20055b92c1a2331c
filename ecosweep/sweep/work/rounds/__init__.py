"""What a sweep asks for next, from the values that it has: `precision` and `threshold`."""
