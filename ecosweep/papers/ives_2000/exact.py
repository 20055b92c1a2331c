"""Rules for what Ives, Klug & Gross (2000) derive for identical modules, from exact variances."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from ecosweep.analysis.style import setting
from ecosweep.papers.contract import Cubes
from ecosweep.papers.ives_2000 import runs
from ecosweep.papers.judging import rules
from ecosweep.papers.judging.cells import Span, along, at
from ecosweep.papers.judging.estimates import exact_curve
from ecosweep.papers.judging.rules import Finding

if TYPE_CHECKING:
    from xarray import DataArray

MODES = {
    "B": "[[-0.5, -0.4, 0.0], [0.4, -0.5, 0.0], [0.0, 0.0, -0.3]]",
    "A": "[90.0, 10.0, 30.0]",
}
NOISE_VARIANCE = 0.02


def identical(cubes: Cubes, output: str, sweep: str = runs.IDENTICAL, **where: Any) -> DataArray:
    """By rho, alpha and n."""
    printed = runs.PRINTED_MODULE | {"spread": 0, "role": "specialist", "alpha": Span(0, 0.9, 0.5)}
    cells = at(cubes[sweep], **printed | where, n=runs.EVERY_N, rho=[0, runs.CORRELATED])
    return along(cells[output], "rho", "alpha", "n").isel(replicate=0)


def linkage_does_nothing(cubes: Cubes) -> Finding:
    v_com = identical(cubes, "v_com_exact")
    return rules.matches(v_com, at(v_com, alpha=0))


def averaged(v_com: DataArray) -> Finding:
    """Eq. 10, which has no alpha."""
    n, rho = v_com["n"], v_com["rho"]
    return rules.matches(v_com, at(v_com, n=1) * (1 + (n - 1) * rho) / n)


def averaged_despite_autocorrelation(cubes: Cubes, autocorrelations: list[float]) -> Finding:
    alphas = [0, runs.LINKED]
    return rules.all_of(
        {
            f"autocorrelation {kept}": averaged(
                identical(cubes, "v_com_exact", runs.VARIANTS, alpha=alphas, autocorrelation=kept)
            )
            for kept in autocorrelations
        }
    )


def modes(cubes: Cubes) -> DataArray:
    cells = at(cubes[runs.MODES], **runs.PRINTED_MODULE | MODES, spread=0)
    return cells["v_sp_exact"].isel(replicate=0)


def modes_add_up(cubes: Cubes) -> Finding:
    """Eqs 11 and 12, summed over the eigenvalues of eq. 13."""
    v_sp = modes(cubes)
    n, alpha, rho = (v_sp[name] for name in ("n", "alpha", "rho"))
    B, A = (np.array(json.loads(text)) for text in MODES.values())
    noise = NOISE_VARIANCE * np.linalg.solve(B, A) ** 2
    parts = {}
    for name, roles in {"eq. 11": [2], "eq. 12": [0, 1]}.items():
        own = 1 + np.linalg.eigvals(B[np.ix_(roles, roles)])[0]
        others = 1 - (1 - alpha) / (1 + (n - 1) * alpha) * (1 - own)
        together = (1 + (n - 1) * rho) / (1 - abs(own) ** 2)
        apart = (n - 1) * (1 - rho) / (1 - abs(others) ** 2)
        expected = noise[roles].sum() / n**2 * (together + apart)
        parts[name] = rules.matches(v_sp.isel(role=roles).sum("role", skipna=False), expected)
    return rules.all_of(parts)


def linkage_raises_species_variance(cubes: Cubes) -> Finding:
    """Each eigenvalue of this module meets the paper's condition, that Re λ > |λ|²."""
    v_sp = along(modes(cubes), "role", "rho", "alpha", "n").isel(n=slice(1, None))
    effect = (v_sp / at(v_sp, alpha=0)).isel(alpha=slice(1, None))
    parts = {"with α": v_sp.diff("alpha"), "more so with n": effect.diff("n")}
    return rules.all_of(
        {key: rules.always(steps > 0, "steps rise") for key, steps in parts.items()}
    )


def species_variance_always_falls(cubes: Cubes, ours: bool) -> Finding:
    v_sp = at(modes(cubes), role="real") if ours else identical(cubes, "v_sp_exact")
    lines = [line for plane in along(v_sp, "rho", "alpha", "n") for line in plane[::-1]]
    return rules.all_of(
        {setting(line, "alpha", "rho"): rules.falls(exact_curve(line, "n"), 0) for line in lines}
    )
