"""The built-in models: each is a module here whose `MODEL` declares it."""

import importlib

from ecosweep.contract import Model

NAMES = (
    "competition",
    "grazing",
    "nutrient",
    "nutrient_response",
    "switching",
    "switching_trajectory",
    "predator_prey",
    "autoregressive",
    "community",
    "random_matrix",
    "glv",
    "assembly",
    "food_web",
    "feasibility",
)


def builtin(name: str) -> Model:
    """The built-in model of that name, imported on first use."""
    return importlib.import_module(f"{__name__}.{name}").MODEL
