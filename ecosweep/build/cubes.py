"""Whether a sweep's cube is current, and the last steps to one that is. Both drivers use these."""

import functools
import json
import secrets
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from ecosweep import disk
from ecosweep.analysis.summary import failures_in_words
from ecosweep.build import failures, products
from ecosweep.build.computing import compute_all
from ecosweep.build.progress import ChunkProgress
from ecosweep.build.results import ANSWERS, Results
from ecosweep.build.solver_notices import failure_warnings
from ecosweep.errors import EcosweepError
from ecosweep.notices import logger, taking_long
from ecosweep.sweep.cluster.workers import Workers
from ecosweep.sweep.code.calling.supervisor import changed_meanwhile
from ecosweep.sweep.code.loading import builtin_uses_solvers
from ecosweep.sweep.spec.sweep import Sweep
from ecosweep.sweep.store.chunk import Chunk
from ecosweep.sweep.store.formats import cube_attributes
from ecosweep.sweep.store.publish import staged
from ecosweep.sweep.store.solver_revision import predates_solvers, used_earlier_solvers
from ecosweep.sweep.store.values import digest
from ecosweep.sweep.work.assemble import assemble, failures_of
from ecosweep.sweep.work.plan import Plan, plan
from ecosweep.sweep.work.repeating.review import Reviewer

TURNS = 9
"""Of computing and reviewing in turn. Each review may find other stored values wanting."""
ASSEMBLY_REVISION = 2
"""Raise this when the same chunks would give another cube: when the rules of `precision` or
`threshold` change, or the way that a user's outputs are lined up. Those cubes are made again."""


def is_current(sweep: Sweep, work: Plan, results: Results) -> bool:
    chunks = work.stored[sweep.name]
    if work.new(sweep.name) or not work.is_reviewed(sweep.name):
        return False
    paths = [results.cube(sweep.name)]
    if sweep.policy.record and failures_of(work.demands[sweep.name], chunks):
        paths.append(results.failures(sweep.name))
    return all(results.is_current(path, _made_from(sweep, chunks)) for path in paths)


def is_of(sweep: Sweep, cube: Path) -> bool:
    """A quick guess at `is_current`, from the sweep file alone."""
    return cube_attributes(cube).get("sweep") == json.dumps(sweep.resolved)


def most_tasks(sweep: Sweep, work: Plan) -> int:
    """How many workers it could use. A review may find that all has to be computed anew."""
    known = work.is_reviewed(sweep.name) and work.demands[sweep.name].final
    return len(work.new(sweep.name)) if known else sweep.pairs


def say_what_changed(sweep: Sweep, work: Plan, results: Results) -> None:
    """An edit to the code is no surprise, but an upgrade or a file that the model reads may be."""
    if not work.new(sweep.name) or work.stored[sweep.name]:
        return
    if _came_from_earlier_solvers(sweep, results):
        logger.info(
            f"{sweep.name} is computed anew, as its model imports ecosweep's solvers, and this "
            "release corrects them. Its values may change."
        )
        return
    outdated = work.held[sweep.name].outdated
    by_age = sorted(outdated, key=lambda chunk: chunk.path.stat().st_mtime)
    for chunk in work.demands[sweep.name].among(by_age)[-1:]:
        logger.info(f"{sweep.name} is computed anew, as {outdated[chunk]} has changed.")


def _came_from_earlier_solvers(sweep: Sweep, results: Results) -> bool:
    """Judge the sweep's last cube by the first of its chunks."""
    store, names = results.store(), results.receipt(results.cube(sweep.name)).get("chunks", [])
    chunks = store.chunks(store.folder / name for name in names[:1])
    if sweep.model.ref.file:
        return any(map(used_earlier_solvers, chunks))
    return any(map(predates_solvers, chunks)) and builtin_uses_solvers(sweep.model.ref.name)


def settle(
    sweep: Sweep, plans: Sequence[Plan], results: Results, workers: Workers, progress: ChunkProgress
) -> list[Plan]:
    """Once some plans are carried out: compute what the sweep's values call for next, review them,
    and compute again any that fail.

    Returns these plans and those that it took, of which the last has the chunks for the cube.
    """
    plans, work = [*plans], plans[-1]
    shared = (work.recipes[path].policy != sweep.policy for path in work.new(sweep.name))
    if not (sweep.supervised or sweep.has_rounds or any(shared)):
        return plans
    run = functools.partial(workers.run_nearby, f"the repeats of {sweep.name}")
    reviewed, asked, turns = False, set[int](), 0
    while turns < TURNS:
        store = results.store()
        left = plan([sweep], store, max(workers.count, 1), planner=secrets.token_hex())
        demand, held = left.demands[sweep.name], left.held[sweep.name]
        # A round that asks for more is progress, and costs no turn.
        turns += not left.recipes or demand.pairs in asked
        asked.add(demand.pairs)
        if left.recipes:
            insist_unchanged(sweep, plans, left)
            if not workers.count:
                break
            progress.extend(left.recipes.values())
            compute_all(left, workers, progress)
            plans, reviewed = [*plans, left], False
        elif reviewed or left.is_reviewed(sweep.name):
            return [*plans, left]
        else:
            whole = {path for p in plans for path, recipe in p.recipes.items() if not recipe.base}
            reviewed = Reviewer(demand, held, store, whole).review(run)
            asked.clear()
    raise EcosweepError(f"{sweep.name} has turned out to lack some values. Run again.")


def insist_unchanged(sweep: Sweep, done: Sequence[Plan], left: Plan) -> None:
    """Or a model whose input keeps changing would be computed for ever."""
    for chunk, what in left.held[sweep.name].outdated.items():
        if any(chunk.path in each.recipes for each in done):
            raise changed_meanwhile(what)


def write(sweep: Sweep, work: Plan, results: Results, path: Path) -> None:
    """A cube at `path`, with its receipt and its list of failures, from a settled plan."""

    def attempt() -> None:
        with staged(path) as partial:
            _draft(sweep, work, results, partial)

    with taking_long(f"assembling the cube of {sweep.name}"):
        disk.patiently(attempt, path)


def _draft(sweep: Sweep, work: Plan, results: Results, path: Path) -> None:
    chunks, stored = work.chunks(sweep.name), work.stored[sweep.name]
    demand = work.demands[sweep.name]
    assemble(demand, chunks, path, work.held[sweep.name])
    made_from, listing = _made_from(sweep, stored), results.failures(sweep.name)
    if failed := failures_of(demand, stored) if sweep.policy.record else []:
        with results.making(listing, made_from) as partial:
            failures.write_list(sweep, failed, partial)
    else:
        listing.unlink(missing_ok=True)
    for kind in set(ANSWERS).difference(sweep.answers):
        results.answer(kind, sweep.name).unlink(missing_ok=True)
    results.sign(results.cube(sweep.name), path, made_from, chunks)


def tally(plans: Mapping[str, Sequence[Plan]]) -> tuple[int, int]:
    """From each sweep's plans, the replicates that were computed, and those that were reused."""
    recipes = {p: w.recipes[p] for name, some in plans.items() for w in some for p in w.new(name)}
    reused = (
        max(some[-1].demands[name].pairs - sum(work.lacking(name) for work in some), 0)
        for name, some in plans.items()
    )
    return sum(recipe.pairs for recipe in recipes.values()), sum(reused)


def remarks(sweep: Sweep, results: Results) -> Iterator[str]:
    """What whoever uses a current cube must be told, each time."""
    attributes = cube_attributes(results.cube(sweep.name))
    yield from json.loads(attributes.get("caveats", "[]"))
    yield from (f"{sweep.name}: {each}" for each in json.loads(attributes.get("shortfalls", "[]")))
    for warning in json.loads(attributes.get("model_warnings", "[]")):
        yield f"{sweep.name}: {warning}"
    yield from (f"{sweep.name}: {each}" for each in products.table_warnings(sweep, results))
    yield from failure_warnings(sweep, attributes)
    if counts := failures.count(results.failures(sweep.name)):
        summary = failures_in_words(counts, attributes.get("replicates_run", sweep.pairs))
        again = "`ecosweep run --retry-failed` runs them again"
        yield f"{sweep.name}: {summary} See {results.failures(sweep.name)}; {again}."


def _made_from(sweep: Sweep, chunks: Sequence[Chunk]) -> str:
    parts = [sweep.cube_digest]
    if sweep.supervised:
        parts.append(digest(sorted(chunk.checksum for chunk in chunks)))
    if sweep.supervised or sweep.has_rounds or sweep.sensitivity:
        parts.append(f"revision{ASSEMBLY_REVISION}")
    return "-".join(parts)
