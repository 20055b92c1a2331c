"""Random community matrices (May 1972), and their signed variants (Allesina & Tang 2012).

The Jacobian is drawn directly, with -d on its diagonal. As n grows, stability is lost abruptly
where sigma sqrt(n C) passes d for `random`, and d pi / (pi - 2) for `predator_prey`.
"""

from collections.abc import Mapping
from functools import partial
from typing import Literal

import numpy as np
from pydantic import Field

from ecosweep.contract import Detail, Model, ModelParameters, Output, Outputs, Status
from ecosweep.ecology.equilibrium import OUTPUTS, is_stable
from ecosweep.ecology.food_webs import STRUCTURES
from ecosweep.ecology.recovery import MATRIX, PATH
from ecosweep.ecology.webs import draw_links, mirrored, set_diagonal
from ecosweep.numerics.linalg import eigenvalues
from ecosweep.numerics.streams import Streams


class Parameters(ModelParameters):
    n: int = Field(ge=1, description="species")
    C: float = Field(1.0, ge=0, le=1, description="probability of a link")
    sigma: float = Field(0.1, ge=0, le=1e9, description="root mean square strength of a link")
    d: float = Field(1.0, ge=0, le=1e9, description="strength of self-regulation")
    structure: Literal[
        "random", "predator_prey", "competition", "mutualism", "mixture", "cascade", "niche"
    ] = Field("random", description="the signs of a linked pair, or the food web that gives them")


def draw_signs(p: Parameters, streams: Streams) -> np.ndarray | float:
    """A coin decides which of a pair is the predator or, in a mixture, whether they compete."""
    if p.structure in ("competition", "mutualism"):
        return 1.0 if p.structure == "mutualism" else -1.0
    coins = mirrored(np.where(streams.uniform_square("signs", p.n) < 0.5, 1.0, -1.0))
    return coins if p.structure == "mixture" else np.where(np.tri(p.n), -coins, coins)


def draw_jacobian(p: Parameters, streams: Streams) -> np.ndarray:
    strengths = p.sigma * streams.normal_square("strengths", p.n)
    if p.structure == "random":
        jacobian = strengths * draw_links(streams, p.n, p.C)
    elif p.structure in STRUCTURES:
        # A link fills two entries. Of two species that eat each other, the higher is the predator.
        eats = STRUCTURES[p.structure](partial(streams.uniform, "web"), p.n, p.C / 2)
        eats &= ~eats.mT | np.tri(p.n, dtype=bool)
        jacobian = abs(strengths) * (1.0 * eats - eats.mT)
    else:
        linked = draw_links(streams, p.n, p.C, mutual=True)
        jacobian = draw_signs(p, streams) * abs(strengths) * linked
    set_diagonal(jacobian, -p.d)
    return jacobian


def simulate(p: Parameters, streams: Streams) -> Outputs:
    spectrum = eigenvalues(draw_jacobian(p, streams))
    lambda_max = spectrum.abscissa
    return {
        "stable": is_stable(spectrum),
        "lambda_max": lambda_max,
        "status": np.where(np.isnan(lambda_max), Status.NOT_CONVERGED, Status.OK),
    }


def replay(p: Parameters, streams: Streams) -> Mapping[str, Detail]:
    """The matrix, and the course of a random displacement for about five return times."""
    from scipy.linalg import expm

    jacobian = draw_jacobian(p, streams)
    spectrum = eigenvalues(jacobian)
    rate = max(abs(spectrum.abscissa[0]), spectrum.radius[0] / 100, p.sigma / 100, 1e-100)
    times = np.linspace(0, 5 / rate, 401)
    step, path = expm(times[1] * jacobian[0]), [streams.normal("start", p.n)[0]]
    for _ in times[1:]:
        path.append(step @ path[-1])
    return {
        "jacobian": Detail(jacobian[0], MATRIX, "community matrix"),
        "eigenvalue_real": Detail(spectrum.real[0], ("mode",), "real part of an eigenvalue"),
        "eigenvalue_imag": Detail(spectrum.imag[0], ("mode",), "imaginary part of an eigenvalue"),
        "time": Detail(times, ("time",), "time"),
        "trajectory": Detail(np.array(path), PATH, "displacement from equilibrium"),
    }


MODEL = Model(
    name="random_matrix",
    summary="Random community matrices, with or without a pattern of signs",
    citation="May 1972, Nature 238:413-414; Allesina & Tang 2012, Nature 483:205-208",
    parameters=Parameters,
    outputs={"stable": Output("stable", "flag"), "lambda_max": OUTPUTS["lambda_max"]},
    simulate=simulate,
    cost=lambda p: 2e-7 + 2e-8 * p.n**2 + 1e-9 * p.n**3,
    species=lambda p: p.n,
    replay=replay,
)
