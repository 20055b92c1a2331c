"""A solve that fails in a sweep marks its replicate, whichever solver it was."""

import json

import numpy as np

from ecosweep.contract import Status


def test_odeint_marks_just_the_replicates_that_blow_up(project):
    """The solution of x' = x**2 reaches infinity at t = 1 / x(0)."""
    project.model("""
        from ecosweep import odeint
        def f(rng):
            start = rng.uniform(0.1, 1.2)
            x = odeint(lambda x, t: x**2, [start], np.linspace(0, 1, 5))
            return {"start": start, "end": x[-1, 0], "survivors": (x[-1] > 1e-4).sum()}
    """)
    project.sweep(replicates=30)
    cube = project.run()
    blown = cube.start.values > 1
    assert blown.any()
    np.testing.assert_array_equal(cube.status, blown * Status.DIVERGED)
    expected = np.where(blown, np.nan, 1 / cube.start - 1)
    np.testing.assert_allclose(1 / cube.end, expected, atol=1e-4)
    assert f"A solve failed in {blown.sum()} of 30 replicates" in cube.encoding["remarks"]
    (entry,) = json.loads(cube.attrs["solvers"])
    assert (entry["method"], entry["solves"], entry["failed"]) == ("odeint", 30, blown.sum())


def test_a_rate_that_is_nan_fails_at_once_and_only_in_its_own_cell(project):
    project.model("""
        from ecosweep import solve_ivp
        def f(rng, T: float = 20.0):
            r = 0.01 * T * np.sqrt(35 - T)
            return solve_ivp(lambda t, n: r * n * (1 - n), (0, 50), [0.1]).y[0, -1]
    """)
    project.sweep(axes={"T": [20, 30, 40]}, timeout=30)
    cube = project.run()
    assert cube.status.values.ravel().tolist() == [Status.OK, Status.OK, Status.NOT_CONVERGED]
    np.testing.assert_allclose(cube.value.values.ravel(), [1, 1, np.nan], rtol=2e-3)
    assert "replicate 0 at T=40" in cube.encoding["remarks"]


def test_a_solve_in_a_thread_of_the_model_marks_its_own_replicate(project):
    project.model("""
        from concurrent.futures import ThreadPoolExecutor
        from ecosweep import solve_ivp
        def f(rng, start: float = 0.5):
            solve_ivp(lambda t, x: -x, (0, 1), [1.0])
            with ThreadPoolExecutor(1) as pool:
                return pool.submit(solve_ivp, lambda t, x: x**2, (0, 1), [start]).result().y[0, -1]
    """)
    project.sweep(axes={"start": [0.1, 0.2, 2, 0.3, 3, 0.4]})
    cube = project.run()
    np.testing.assert_array_equal(cube.status.squeeze(), (cube.start > 1) * Status.DIVERGED)
    assert json.loads(cube.attrs["solvers"])[0]["solves"] == 12


def test_paths_that_noise_turns_to_nan_are_counted(project):
    project.model("""
        from ecosweep import solve_sde
        def f(rng):
            drift, noise = lambda t, n: 0.2 * n * (1 - n / 10), lambda t, n: np.sqrt(n)
            return solve_sde(drift, noise, (0, 50), [5.0], rng, 0.01).y[0, -1]
    """)
    project.sweep(replicates=40)
    cube = project.run()
    lost = np.isnan(cube.value.values)
    assert 0 < lost.sum() < 40
    np.testing.assert_array_equal(cube.status != Status.OK, lost)
    assert f"A solve failed in {lost.sum()} of 40 replicates" in cube.encoding["remarks"]
