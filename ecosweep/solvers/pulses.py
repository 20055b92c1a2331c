"""Makes sure that no step passes over a pulse in time, without changing the steps otherwise.

A step ends at each switch where the right-hand side jumps. The other switches are kinks and peaks,
which the solver's own error control deals with if it sees them. After the solve we test whether
it did. If not, the solve is repeated with a step ending at every switch.
"""

import dataclasses

import numpy as np

from ecosweep.solvers.engines import choice
from ecosweep.solvers.equations import Equations
from ecosweep.solvers.parts import Ending, Part
from ecosweep.solvers.problem import Problem
from ecosweep.solvers.running.job import NO_STOPS
from ecosweep.solvers.switches import Switches

_SAMPLED = {
    "RK23": [0, 0.5, 0.75, 1],
    "RK45": [0, 0.3, 0.8, 1],
    "DOP853": [0, 0.25, 1 / 3, 0.6, 0.65, 6 / 7, 1],
    "Radau": [0, 0.155, 0.645, 1],
    "BDF": [-1, 0, 1, 2],
    "LSODA": [-1, 0, 1, 2],
}
"""Where each method looks at the right-hand side, as shares of a step. The multistep methods look
only at the ends of steps, so those of the neighbouring steps count too."""


def solve(problem: Problem, equations: Equations) -> Part:
    if not equations.program.sizes.marks:
        return choice.run(problem, equations, NO_STOPS)
    switches, stop_at_all = Switches(problem, equations), False
    while True:
        # A terminal event may come long before the end, so the span is tried in growing windows.
        window = problem if switches.complete else problem.until(problem.sign * switches.reached)
        if not (stop_at_all or switches.jumps.all()):
            window = dataclasses.replace(window, needs_steps=True)
        stops = switches.with_feet() if stop_at_all else switches.times[switches.jumps]
        part = choice.run(window, equations, stops)
        if window.needs_steps and _missed_a_pulse(problem, switches, part):
            stop_at_all = True
        elif switches.complete or part.ending != Ending.ARRIVED:
            return part
        else:
            switches.find_more()


def _missed_a_pulse(problem: Problem, switches: Switches, part: Part) -> bool:
    """Return whether a forcing at a switch is far outside the range that the step around it saw.

    At a kink or a peak that the steps resolve, it is outside by less than the width of that range.
    """
    steps = problem.sign * np.asarray(part.steps)
    times = switches.times[(switches.times[:, 1] < steps[-1]) & ~switches.jumps]
    step = np.searchsorted(steps, times[:, 1])
    start, end = steps[step - 1, None], steps[step, None]
    sampled = start + (end - start) * _SAMPLED[problem.method]
    # No method sees past a jump or an end of the span.
    limits = np.vstack([[switches.start] * 2, switches.times[switches.jumps], [switches.end] * 2])
    stretch = np.searchsorted(limits[:, 0], times[:, 1])
    sampled = np.clip(sampled, limits[stretch - 1, 1, None], limits[stretch, 0, None])
    allowed = 0.4 if problem.method == "DOP853" else 1  # Its samples are closer together.
    for values in switches.tables("forcings", np.hstack([times, sampled]), problem.y):
        at_switch, lowest, highest = values[:2], values[2:].min(axis=0), values[2:].max(axis=0)
        with np.errstate(invalid="ignore"):
            outside = np.maximum(at_switch - highest, lowest - at_switch)
            if (outside > allowed * (highest - lowest) + 1e-9 * abs(at_switch)).any():
                return True
    return False
