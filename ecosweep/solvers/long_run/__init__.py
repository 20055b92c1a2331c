"""The parts of `attractor`: following a system for a long time, and judging what it does."""
