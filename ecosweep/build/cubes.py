"""Whether a sweep's cube is current, and the last steps to one that is. Both drivers use these."""

import functools
import json
import secrets
from collections.abc import Iterator, Sequence
from pathlib import Path

from ecosweep.analysis.summary import failures_in_words
from ecosweep.build import failures
from ecosweep.build.computing import compute_all
from ecosweep.build.results import Results
from ecosweep.errors import EcosweepError
from ecosweep.notices import logger
from ecosweep.sweep.cluster.workers import Workers
from ecosweep.sweep.code.calling.supervisor import changed_meanwhile
from ecosweep.sweep.spec.sweep import Sweep
from ecosweep.sweep.store.chunk import Chunk
from ecosweep.sweep.store.formats import cube_attributes
from ecosweep.sweep.store.values import digest
from ecosweep.sweep.work.assemble import assemble, failures_of
from ecosweep.sweep.work.plan import Plan, plan, used_by
from ecosweep.sweep.work.repeating.review import Reviewer

ROUNDS = 9
"""Of computing and reviewing in turn. Each review may find other stored values wanting."""


def is_current(sweep: Sweep, work: Plan, results: Results) -> bool:
    chunks = work.stored[sweep.name]
    if work.new(sweep.name) or not work.is_reviewed(sweep.name):
        return False
    paths = [results.cube(sweep.name)]
    if sweep.policy.record and failures_of(sweep, chunks):
        paths.append(results.failures(sweep.name))
    return all(results.is_current(path, _made_from(sweep, chunks)) for path in paths)


def most_tasks(sweep: Sweep, work: Plan) -> int:
    """How many workers it could use. A review may find that all has to be computed anew."""
    return len(work.new(sweep.name)) if work.is_reviewed(sweep.name) else sweep.pairs


def say_what_changed(sweep: Sweep, work: Plan) -> None:
    """An edit to the code is no surprise, but a file that the model reads may be."""
    outdated = work.held[sweep.name].outdated
    if work.new(sweep.name) and not work.stored[sweep.name]:
        for chunk in used_by(sweep, sorted(outdated, key=lambda c: c.path.stat().st_mtime))[-1:]:
            logger.info(f"{sweep.name} is computed anew, as {outdated[chunk]} has changed.")


def settle(sweep: Sweep, work: Plan, results: Results, workers: Workers) -> list[Plan]:
    """Once a plan is carried out: review the sweep's values, and compute again any that fail.

    Returns the plans that this took, of which the last has the chunks for the cube.
    """
    plans = [work]
    shared = (work.recipes[path].policy != sweep.policy for path in work.new(sweep.name))
    if not (sweep.supervised or any(shared)):
        return plans
    run = functools.partial(workers.run_nearby, f"the repeats of {sweep.name}")
    reviewed = False
    for _ in range(ROUNDS):
        store = results.store()
        computed = {path: recipe for each in plans for path, recipe in each.recipes.items()}
        left = plan([sweep], store, max(workers.count, 1), planner=secrets.token_hex())
        held = left.held[sweep.name]
        if left.recipes:
            if edited := [what for chunk, what in held.outdated.items() if chunk.path in computed]:
                raise changed_meanwhile(edited[0])
            if not workers.count:
                break
            compute_all(left, workers)
            plans, reviewed = [*plans, left], False
        elif reviewed or left.is_reviewed(sweep.name):
            return [*plans, left]
        else:
            whole = {path for path, recipe in computed.items() if not recipe.base}
            reviewed = Reviewer(sweep, held, store, whole).review(run)
    raise EcosweepError(f"{sweep.name} has turned out to lack some values. Run again.")


def draft(sweep: Sweep, work: Plan, results: Results, path: Path) -> None:
    """Write a cube at `path`, with its receipt and its list of failures, from a settled plan."""
    chunks, stored = work.chunks(sweep.name), work.stored[sweep.name]
    assemble(sweep, chunks, path, work.held[sweep.name])
    made_from, listing = _made_from(sweep, stored), results.failures(sweep.name)
    if failed := failures_of(sweep, stored) if sweep.policy.record else []:
        with results.making(listing, made_from) as partial:
            failures.write_list(sweep, failed, partial)
    else:
        listing.unlink(missing_ok=True)
    if not sweep.sensitivity:
        results.sensitivity(sweep.name).unlink(missing_ok=True)
    results.sign(results.cube(sweep.name), path, made_from, chunks)


def remarks(sweep: Sweep, results: Results) -> Iterator[str]:
    """What whoever uses a current cube must be told, each time."""
    yield from json.loads(cube_attributes(results.cube(sweep.name)).get("caveats", "[]"))
    if counts := failures.count(results.failures(sweep.name)):
        summary = failures_in_words(counts, sweep.pairs)
        again = "`ecosweep run --retry-failed` runs them again"
        yield f"{sweep.name}: {summary} See {results.failures(sweep.name)}; {again}."


def _made_from(sweep: Sweep, chunks: Sequence[Chunk]) -> str:
    if not sweep.supervised:
        return sweep.cube_digest
    return f"{sweep.cube_digest}-{digest(sorted(chunk.checksum for chunk in chunks))}"
