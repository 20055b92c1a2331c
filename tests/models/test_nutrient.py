import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from support.replicates import simulate

from ecosweep.contract import Status
from ecosweep.models import nutrient_response
from ecosweep.models.nutrient import MODEL, Parameters
from ecosweep.numerics.streams import Streams

pytestmark = pytest.mark.filterwarnings("error")

UPTAKE = {"a_mean": 0.05, "a_diff": 0.04, "b_mean": 0.009, "perturb": "a_diff", "delta": 0.1}
MORTALITY = {"a_mean": 0.3, "b_mean": 0.05, "b_diff": 0.02, "perturb": "b_diff", "delta": 0.2}
# No two values alike, so that no slip of one symbol for another can hide.
UNEVEN = {"a_mean": 0.3, "a_diff": 0.07, "b_mean": 0.05, "b_diff": -0.011, "delta": 0.13}
UNEVEN |= {"k": 0.7, "R0": 1.5, "q": 0.04, "l": 0.09, "r": 0.06, "sigma": 0.25}
PERTURBATIONS = ["a_diff", "a_mean", "b_diff", "b_mean"]
SHIFTS = ["shift_R", "shift_L", "shift_P", "shift_E", "shift_E_published"]


def run(**values):
    outputs = MODEL.simulate(Parameters(**values), Streams(0, 0, 1))
    return {name: value.item() for name, value in outputs.items()}


@pytest.mark.parametrize(
    ("values", "resiliences", "shifts"),
    [
        (
            UPTAKE,
            [0.00251629151, 0.000753593856],
            [0.0774044796, 0.185770751, -0.0403849459, -0.0403849459, -0.0769710838],
        ),
        (MORTALITY, [0.0138764965, 0.00419943663], [0, 0, 0.333333333, 0, 0.146236559]),
    ],
)
def test_outputs_meet_the_values_of_a_separate_implementation(values, resiliences, shifts):
    found = run(**values)
    names = ["resilience", "resilience_published", *SHIFTS]
    assert [found[name] for name in names] == pytest.approx(resiliences + shifts, rel=1e-8)


def appendix_2(p):
    """Eqs A5-A8 or A9-A12, with s for the sign ±."""
    a1, a2 = p.a_mean + p.a_diff / 2, p.a_mean - p.a_diff / 2
    b1, b2 = p.b_mean + p.b_diff / 2, p.b_mean - p.b_diff / 2
    d, R0, K = p.delta, p.R0, p.k * p.sigma / (p.r + p.q)
    s, f, mixed = 1 if p.perturb.endswith("mean") else -1, d / (1 + d), b2 * a1 + b1 * a2
    biomass = K * (b1 - b2) * (b1 * a2 - b2 * a1) + R0 * a1 * a2 * (b1 + b2) - b1 * b2 * (a1 + a2)
    flow = K * a1 * a2 * (b1 + b2) - (1 + K) * (b1 * a2**2 + b2 * a1**2) + R0 * a1 * a2 * (a1 + a2)
    if p.perturb.startswith("a"):
        A1, A2 = a1 + d * a1, a2 + s * d * a1
        pools = -f * (b1 * a2 * A2 + s * b2 * a1 * A1) / A2
        P1, P2 = ((1 + K) * b1 * b2 - K * b**2 for b in (b1, b2))
        E1 = 2 * (1 + K) * a2 * b1 - K * a1 * (b1 + b2) - R0 * a1 * a2
        E2 = 2 * (1 + K) * a1 * b2 - K * a2 * (b1 + b2) - R0 * a1 * a2
        P = f * (a2 * A2 * P1 + s * a1 * A1 * P2) / (A2 * biomass)
        E = f * (a2 * A2 * E1 + s * a1 * A1 * E2) / (A2 * flow)
    else:
        B1, B2 = b1 + d * b1, b2 + s * d * b1
        pools = d * b1 * (a2 + s * a1)
        P1, P2 = K * (s * b1 - b2) - R0 * a2, K * (-s * b1 + b2) - s * R0 * a1
        E1 = B1 * (K * a1 * b2 - (1 + K) * a2 * b1 + R0 * a1 * a2) + a1 * b1 * P1
        E2 = B2 * (K * a2 * b1 - (1 + K) * a1 * b2 + R0 * a1 * a2) + s * a2 * b2 * P2
        P = f * (a1 * b2 * B2 * P1 + a2 * b1 * B1 * P2) / (B2 * biomass)
        E = f * (a2 * b2 * B2 * E1 + s * a1 * b1 * B1 * E2) / (b1 * b2 * B2 * flow)
    R = K * pools / (R0 * a1 * a2 + K * mixed)
    return {"shift_R": R, "shift_L": pools / mixed, "shift_P": P, "shift_E_published": E}


@pytest.mark.parametrize("perturb", PERTURBATIONS)
def test_shifts_meet_the_closed_forms_of_appendix_2(perturb):
    expected = appendix_2(Parameters(**UNEVEN, perturb=perturb))
    found = run(**UNEVEN, perturb=perturb)
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("values", "x", "span"),
    [
        (
            {"a_mean": 0.05, "b_mean": 0.0085, "b_diff": -0.003, "delta": 0.1},
            "a_diff",
            (0.04, 0.05),
        ),
        ({"a_mean": 0.35, "a_diff": 0.3, "b_mean": 0.15, "delta": 0.01}, "b_diff", (0, 0.1)),
        ({"a_mean": 0.35, "a_diff": 0.3, "b_mean": 0.15, "delta": 0.1}, "b_diff", (0, 0.1)),
    ],
)
def test_the_zeros_of_figs_3b_and_4b_lie_where_a_species_is_lost(values, x, span):
    values = values | {"perturb": x}
    zero = brentq(lambda t: appendix_2(Parameters(**values, **{x: t}))["shift_P"], *span)
    assert np.isnan(run(**values, **{x: zero})["shift_P"])


def flows(p, a, b):
    """Eqs 1-4, species by species."""

    def change(_, x):
        R, dx = x[0], np.zeros_like(x)
        dx[0] = p.q * (p.R0 - R)
        for i, (L, P, D) in enumerate(x[1:].reshape(-1, 3)):
            dx[0] += -p.k * p.sigma * (R - L) + p.sigma * p.r * D
            dx[3 * i + 1] = p.k * (R - L) - a[i] * L * P + p.l * D
            dx[3 * i + 2] = a[i] * L * P - b[i] * P
            dx[3 * i + 3] = b[i] * P - (p.l + p.r + p.q) * D
        return dx

    return change


def settle(change, n):
    path = solve_ivp(change, (0, 2e4), np.ones(3 * n + 1), "LSODA", rtol=1e-11, atol=1e-13)
    return path.y[:, -1]


@pytest.mark.parametrize("perturb", PERTURBATIONS)
@pytest.mark.parametrize("u", [[0], [0.5, -0.5], [0.5, 1 / 6, -1 / 6, -0.5]])
def test_outputs_agree_with_integrating_and_differentiating_the_equations(u, perturb):
    p, u = Parameters(**UNEVEN, n=len(u), perturb=perturb), np.array(u)
    a, b = p.a_mean + u * p.a_diff, p.b_mean + u * p.b_diff
    after = {
        "a_diff": (a + 2 * u * p.delta * a[0], b),
        "a_mean": (a + p.delta * a[0], b),
        "b_diff": (a, b + 2 * u * p.delta * b[0]),
        "b_mean": (a, b + p.delta * b[0]),
    }[perturb]
    change = flows(p, a, b)
    old, new = settle(change, p.n), settle(flows(p, *after), p.n)
    J = np.transpose([change(0, old + 1e-20j * step).imag * 1e20 for step in np.eye(len(old))])
    totals = [
        np.array([x[0], x[1::3].sum(), x[2::3].sum(), (uptake * x[1::3] * x[2::3]).sum()])
        for x, uptake in [(old, a), (new, after[0])]
    ]
    found = run(**p.model_dump())
    assert found["resilience"] == pytest.approx(-np.linalg.eigvals(J).real.max())
    assert [found[name] for name in SHIFTS[:4]] == pytest.approx(
        totals[1] / totals[0] - 1, abs=1e-8
    )


@pytest.mark.parametrize("perturb", ["a_diff", "b_mean"])
def test_a_course_is_that_of_the_equations_and_of_eq_18_to_first_order(perturb):
    def course(delta):
        values = UNEVEN | {"perturb": perturb, "delta": delta}
        outputs = simulate(nutrient_response.MODEL, 1, **values, t_end=3000, samples=61)
        return Parameters(**values), {name: each[0] for name, each in outputs.items()}

    p, found = course(0.13)
    a, b = (mean + np.array([0.5, -0.5]) * diff for mean, diff in [(0.3, 0.07), (0.05, -0.011)])
    after = (
        (a + 0.13 * a[0] * np.array([1, -1]), b) if perturb == "a_diff" else (a, b + 0.13 * b[0])
    )
    start, times = settle(flows(p, a, b), 2), np.linspace(0, 3000, 61)
    path = solve_ivp(flows(p, *after), (0, 3000), start, "LSODA", times, rtol=1e-11, atol=1e-13).y
    np.testing.assert_allclose(
        found["shift_P"], path[2::3].sum(0) / start[2::3].sum() - 1, atol=1e-7
    )
    assert found["shift_E"][-1] == pytest.approx(found["final_E"], rel=1e-5)

    errors = [abs(x["linear_P"] - x["shift_P"]).max() for x in (course(0.01)[1], course(0.001)[1])]
    assert errors[0] / errors[1] == pytest.approx(100, rel=0.15)


def test_a_course_is_undefined_where_a_species_is_lost():
    outputs = simulate(nutrient_response.MODEL, 2, **UPTAKE | {"delta": 0.5}, samples=3)
    assert np.isnan(outputs["shift_P"]).sum() == 6
    assert outputs["status"].tolist() == [Status.OK] * 2


def test_feasibility_is_that_of_eqs_19_and_20():
    rng, verdicts = np.random.default_rng(0), []
    for a1, a2, b1, b2 in rng.uniform(0.01, [1, 1, 0.4, 0.4], (200, 4)):
        cross = 0.8 * 0.3 / 0.12 * (a1 * b2 - a2 * b1)
        verdicts.append(a2 * (1.2 * a1 - b1) + cross > 0 and a1 * (1.2 * a2 - b2) - cross > 0)
        found = run(a_mean=(a1 + a2) / 2, a_diff=a1 - a2, b_mean=(b1 + b2) / 2, b_diff=b1 - b2)
        assert found["feasible"] == verdicts[-1] == (found["resilience"] > 0)
    assert 50 < sum(verdicts) < 150


@pytest.mark.parametrize(
    "values",
    [
        {"a_mean": 0.1, "b_mean": 0.12},  # The inflow exactly meets the plants' needs.
        {"a_mean": 0.05, "a_diff": 0.1, "b_mean": 0.009},
        {"a_mean": 0.05, "a_diff": 0.3, "b_mean": 0.009, "b_diff": 0.05},
    ],
)
def test_a_tie_or_a_rate_that_is_not_positive_is_infeasible(values):
    found = run(**values)
    assert (found.pop("feasible"), found.pop("status")) == (False, Status.OK)
    assert np.isnan(list(found.values())).all()


def test_a_perturbation_that_loses_a_species_leaves_only_the_shifts_undefined():
    found = run(**UPTAKE | {"delta": 0.4})
    assert found["resilience"] == run(**UPTAKE)["resilience"]
    assert np.isnan([found[name] for name in SHIFTS]).all()


def test_a_resilience_lost_in_rounding_is_singular():
    found = run(**UPTAKE | {"a_mean": 1e15})
    assert (found["feasible"], found["status"]) == (False, Status.SINGULAR)


def test_rates_that_could_overflow_are_refused():
    with pytest.raises(ValueError, match="less than or equal"):
        run(**UPTAKE | {"k": 1e300})


MAGNITUDES = st.floats(-29.9, 29.9).map(lambda power: 10**power)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.dictionaries(st.sampled_from(sorted(UNEVEN)), MAGNITUDES, max_size=3))
def test_extreme_values_give_a_stable_equilibrium_or_none(extremes):
    found = run(**UNEVEN | extremes)
    assert found["resilience"] > 0 if found["feasible"] else np.isnan(found["resilience"])


def test_every_replicate_is_the_same():
    outputs = MODEL.simulate(Parameters(**UPTAKE), Streams(7, 5, 3))
    assert {name: list(v) for name, v in outputs.items()} == {
        name: [value] * 3 for name, value in run(**UPTAKE).items()
    }


def test_a_replay_runs_from_the_equilibrium_to_the_reported_shift():
    details = MODEL.replay(Parameters(**UPTAKE), Streams(0, 0, 1))
    path, found = details["trajectory"].values, run(**UPTAKE)
    plants = [name.startswith("P") for name in details["compartment"].values]
    np.testing.assert_equal(path[0], details["equilibrium"].values)
    assert path[-1, plants].sum() / path[0, plants].sum() - 1 == pytest.approx(
        found["shift_P"], 1e-3
    )
    assert -np.linalg.eigvals(details["jacobian"].values).real.max() == found["resilience"]


def test_an_infeasible_system_replays_its_traits_alone():
    details = MODEL.replay(Parameters(**UPTAKE | {"a_diff": 0.09}), Streams(0, 0, 1))
    assert set(details) == {"species", "uptake", "mortality"}
