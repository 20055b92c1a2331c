"""A plugin for pytest that puts our solvers in the place of SciPy's, within SciPy's own tests."""

import ecosweep


def pytest_collection_modifyitems(items):
    for module in {item.module for item in items}:
        for name in ("solve_ivp", "odeint"):
            if hasattr(module, name):
                setattr(module, name, getattr(ecosweep, name))
