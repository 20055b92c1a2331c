"""Measures the bias and coverage of the intervals that ecosweep prints, against known truths.

Each module named in `MODULES` has a `SECTION` (see `harness.py`), which is one table of
docs/validation.md. `make validate` runs them all, and tests/test_validation.py a short part.
"""

MODULES = ("means", "shares", "precision", "thresholds", "sobol", "claims", "feasibility")
