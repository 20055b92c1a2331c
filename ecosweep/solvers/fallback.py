"""Hands a problem to SciPy: one that cannot be compiled, that has failed, or that is stiff."""

import dataclasses
from typing import Any

import numpy as np

from ecosweep.solvers.equations import Equations, Function
from ecosweep.solvers.problem import EXPLICIT, Problem
from ecosweep.solvers.recording.tape import SLOT, pack
from ecosweep.solvers.running import kernels
from ecosweep.solvers.running.job import Job, Keep, Settings
from ecosweep.solvers.running.program import program_of


def in_scipy(problem: Problem, method: Any = None) -> Any:
    from scipy.integrate import solve_ivp

    slopes, options = problem.slopes, dict(problem.options)
    function, args = slopes.function, slopes.args
    plain = slopes.time_first and not args
    if args and callable(jac := options.get("jac")):
        options["jac"] = Function(jac, args)
    return solve_ivp(
        function
        if plain
        else (lambda t, y: function(t, y, *args))
        if slopes.time_first
        else slopes,
        (problem.start, problem.end),
        problem.y.copy(),
        method or problem.method,
        problem.times,
        problem.dense,
        problem.events and [event.for_scipy() for event in problem.events],
        slopes.columns,
        **options,
    )


def stiffly(problem: Problem, equations: Equations) -> Any:
    """By the stiff method that was asked for, or else by LSODA."""
    if problem.method not in EXPLICIT:
        return in_scipy(with_compiled(problem, equations))
    method: Any = "Radau" if equations.program.sizes.rewritten else "LSODA"
    if equations.program.sizes.marks:  # An explicit method's short steps would find the pulses.
        from ecosweep.solvers.stopping import stopping_at

        method = stopping_at(_landmarks(problem, equations), method)
    result = in_scipy(with_compiled(problem, equations), method)
    return result if result.success and np.isfinite(result.y).all() else in_scipy(problem)


def with_compiled(problem: Problem, equations: Equations) -> Problem:
    """Where that is the same function and a quicker one."""
    program = equations.program
    if (
        not equations.exact
        or problem.slopes.columns
        or program.in_python < program.interpreted + 2500
    ):
        return problem
    options = dict(problem.options)
    if callable(jac := options.get("jac")):
        options["jac"] = Function(jac, problem.slopes.args)
    slopes = Function(kernels.Evaluator(program, equations.data))
    return dataclasses.replace(problem, slopes=slopes, options=options)


def _landmarks(problem: Problem, equations: Equations) -> list[float]:
    """They are the steps of a system that has the same marks and no slopes."""
    still, none = (pack(np.zeros(size, SLOT)) for size in (len(problem.y), 0))
    program = program_of(equations.script._replace(slopes=still, events=none, rewritten=none))
    start, end = problem.sign * problem.start, problem.sign * problem.end
    settings = Settings("RK45", start, end, 1.0, 1.0, first_step=end - start, keep=Keep.STEPS)
    kernels.complete([job := Job(program, equations.data, problem.y, settings)])
    return (problem.sign * job.log[:, 1]).tolist()
