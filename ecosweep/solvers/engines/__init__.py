"""The three ways of taking steps: our own kernel, CyRK and SciPy. Each gives a `Part`."""
