"""Declares the parameters of the suite's sweeps. Their values are drawn by `sweeps.DrawnLooks`."""


def model(rng, trial: int = 0, x: float = 0.0):
    return {"y": rng.normal(x)}
