"""`solve_ivp`, with the arguments, the methods and the result of SciPy's."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ecosweep.errors import InputError
from ecosweep.numerics.solve_log import Solve
from ecosweep.solvers import extinction, reporting, solving
from ecosweep.solvers.problem import Problem, usual


def solve_ivp(
    fun: Callable[..., Any],
    t_span: Any,
    y0: Any,
    method: Any = "RK45",
    t_eval: Any = None,
    dense_output: bool = False,
    events: Any = None,
    vectorized: bool = False,
    args: Any = None,
    *,
    extinct_below: Any = None,
    **options: Any,
) -> Any:
    """Solve dy/dt = fun(t, y), with the arguments and the result of `scipy.integrate.solve_ivp`.

    It runs the method that you name, with SciPy's steps, and compiles `fun` if it can. If the
    solve fails, `success` is False and `y` has a last column of NaN.

    A variable that is at or falls to `extinct_below` becomes 0 and stays so. Give one level for
    all, or one for each with `-np.inf` for those that are exempt.
    """
    given = fun, t_span, y0, method, t_eval, dense_output, events, vectorized, args
    if problem := usual(*given, options):
        from ecosweep.solvers.result import result_of

        if extinct_below is not None:
            problem.extinct_below = extinction.levels_of(extinct_below, len(problem.y))
        part = solving.solve(problem)
        result, name, compiled = result_of(problem, part), part.method, part.compiled
        end, state, sign = part.end, part.state, problem.sign
        if t_eval is not None and len(part.t):  # SciPy keeps whole numbers whole.
            result.t = np.array(t_eval)[: len(part.t)]
    else:
        result = _unusual(given, extinct_below, options)
        name, compiled = getattr(method, "__name__", method), False
        end, state = (result.t[-1], result.y[:, -1]) if len(result.t) else (t_span[0], y0)
        sign = 1 if t_span[1] >= t_span[0] else -1
    tolerances = reporting.tolerances(options.get("rtol", 1e-3), options.get("atol", 1e-6))
    solve = Solve(name, tolerances, compiled)
    if not result.success:
        failure = reporting.kind_of_failure(np.asarray(y0), np.asarray(state))
        message = f"{name} stopped at t={end:.6g}. {result.message}"
        solve = solve._replace(failure=failure, message=message)
        _end_with_nan(result, end, sign, len(state), dense_output)
    reporting.report("solve_ivp", solve)
    return result


def solve(problem: Problem) -> Any:
    """Return the result of a problem, without reporting it or marking a failure with NaN."""
    from ecosweep.solvers.result import result_of

    return result_of(problem, solving.solve(problem))


def _unusual(given: tuple[Any, ...], extinct_below: Any, options: dict[str, Any]) -> Any:
    """Leave the call to SciPy, which may have an error of its own to raise."""
    from scipy import integrate

    result = integrate.solve_ivp(*given, **options)
    if extinct_below is not None and len(set(given[1])) > 1:
        raise InputError("`extinct_below` needs real variables and one of SciPy's own methods.")
    return result


def _end_with_nan(result: Any, end: float, sign: int, n: int, dense: bool) -> None:
    """Add a point just after the failure, so that `y[:, -1]` cannot pass for the final state."""
    after = math.nextafter(end, sign * math.inf)
    result.t = np.append(result.t, after)
    result.y = np.column_stack([np.reshape(result.y, (n, -1)), np.full(n, np.nan)])
    if dense:
        from ecosweep.solvers.dense import Interpolant, join_solutions

        last = end if result.sol is None else result.sol.ts[-1]
        result.sol = join_solutions([result.sol, Interpolant.undefined(last, after, n)])
