"""What the Snakefile's rules call.

Workflow folders keep their own copy of the rules, so the public names here, and those inherited
from `job`, are an interface.
"""

import atexit
import contextlib
import functools
import gc
import os
import pickle
import re
import secrets
import sys
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError
from snakemake.io import ancient

from ecosweep import stopping
from ecosweep.build import console, cubes
from ecosweep.build.checkpoints import Rounds
from ecosweep.build.computing import compute_one
from ecosweep.build.host import Host, logger
from ecosweep.build.job import NOTHING, JobFlow
from ecosweep.build.products import IN_DRIVER, Product
from ecosweep.build.progress import ChunkProgress, break_silences
from ecosweep.build.results import ANSWERS
from ecosweep.build.solver_notices import solvers_line
from ecosweep.build.study import Study
from ecosweep.errors import EcosweepError
from ecosweep.notices import outcome, send_notices, show_warnings_as_notices, signposts
from ecosweep.sweep.cluster.workers import Workers, count_workers
from ecosweep.sweep.code.blas import MODEL_ENVIRONMENT
from ecosweep.sweep.spec.sweep import Sweep
from ecosweep.sweep.store import publish
from ecosweep.sweep.work.plan import CHUNKS_PER_WORKER, Plan, plan
from ecosweep.sweep.work.recipe import Recipe

CANCEL_SECONDS = 3


_LOADED: dict[int, JobFlow] = {}


def load(workflow: Any, overrides: Mapping[str, Any]) -> JobFlow:
    """Check all input and plan the run. Bad input ends the process, with a message."""
    if flow := _LOADED.get(id(workflow)):
        flow.host.included_again()
        return flow
    gc.set_threshold(100_000)  # Imports and plans create many objects, and little garbage.
    atexit.register(gc.freeze)  # Or leaving would search them all, several times over.
    send_notices(logger.info)
    show_warnings_as_notices()
    try:
        host = Host(workflow)
        return _LOADED.setdefault(
            id(workflow), (Driver if host.is_main else JobFlow)(host, overrides)
        )
    except EcosweepError as error:
        print(error, file=sys.stderr)
        sys.exit(error.exit_code)


class Driver(JobFlow):
    """The workflow in Snakemake's main process, whose jobs are threads that share one client."""

    def __init__(self, host: Host, config: Mapping[str, Any]) -> None:
        super().__init__(host, config)
        console.hush(host)
        host.around_the_run(self.start, self.finish, self._take_leave)
        study = self.study = Study(self.config)
        self.targets = list(map(str, study.default_targets()))
        self.store = self.results.store()
        self.count = count_workers(self.config.cluster, host.cores)
        sweeps = list(study.sweeps.values())
        # Under a cluster executor, `--jobs` says how wide the run is, and each job is dear.
        width = max(self.count, host.nodes // CHUNKS_PER_WORKER)
        seconds, retry = self.config.chunk_seconds, self.config.retry_failed
        self.plan = plan(sweeps, self.store, width, seconds, "snakemake", retry)
        self._plan = functools.partial(plan, workers=width, chunk_seconds=seconds)
        self.rounds = Rounds(host, self.plan, self.results.folder / ".work")
        self._has_cube = functools.cache(
            lambda name: cubes.is_current(study.sweeps[name], self.plan, self.results)
        )
        self.plan_id = rf"{self.plan.id}\w*"  # Those of later rounds begin with it.
        self.sweep_names, self.figure_names = _any_of(study.sweeps), _any_of(study.figures)
        # A new name in each run, so that a killed run's flag never vouches for a draft.
        self.assembled = self.results.folder / ".work" / f"{{name}}.{secrets.token_hex(4)}"
        self.answers = _any_of(ANSWERS)
        self._by_name = {path.name: recipe for path, recipe in self.plan.recipes.items()}
        self._products: dict[str, Mapping[str, Product]] = {
            "table": study.tables,
            "figure": study.figures,
            "claims": {"": study.claims},
            "report": {"": study.report},
        }
        self._stack = contextlib.ExitStack()
        self._started = False
        self._published: set[str] = set()
        self._shared: list[Path] = []

    def cube_inputs(self, wildcards: Any) -> list[str]:
        name, cube = wildcards.name, self.results.cube(wildcards.name)
        if not (self.study.sweeps[name].has_rounds and self.plan.new(name) and self.rounds.in_dag):
            return self._inputs(cube, self.plan.chunks(name), self._has_cube(name))
        self.host.force(cube)
        return self.rounds.inputs(name)

    def inputs(self, rule: str) -> Callable[[Any], list[str]]:
        def of(wildcards: Any) -> list[str]:
            product = self._products[rule][wildcards.get("name", "")]
            paths = [*map(self.results.cube, product.cubes), *product.reads]
            inputs = self._inputs(product.paths[0], paths, self._is_current(product))
            return [*inputs, *map(str, product.files)]

        return of

    def answer_inputs(self, wildcards: Any) -> list[str]:
        kind, name = wildcards.kind, wildcards.name
        if kind not in self.study.sweeps[name].answers:
            raise WorkflowError(f"The sweep {name} asks for no {kind}.")
        current = self._is_current(self.study.tables[name])
        return self._inputs(self.results.answer(kind, name), [self.results.table(name)], current)

    def start(self) -> None:
        """Earlier workflow folders call this and `finish` too, so both may be called twice."""
        if self._started:
            return
        self._started, here = True, self.host.runs_jobs_here
        self.host.keep_no_records(self._is_ours)
        with self.reported():
            self.store.tidy()
            self.results.tidy()
            if not here:
                self._share(self.plan)
                os.environ.update(MODEL_ENVIRONMENT)  # Jobs inherit it.
        due = [path for path in self.host.outputs(due=True) if path in self.plan.recipes]
        recipes, wanted = {path: self.plan.recipes[path] for path in due}, self._wanted()
        self._in_run = [sweep.name for sweep in wanted]
        for sweep in wanted:
            cubes.say_what_changed(sweep, self.plan, self.results)
        tasks = max([len(recipes), *(cubes.most_tasks(sweep, self.plan) for sweep in wanted)])
        busy = (sweep for sweep in wanted if self.plan.new(sweep.name))
        modules = sorted({module for sweep in busy for module in sweep.model.modules})
        count = min(self.count, tasks) if here else 0
        self.workers = Workers(self.config.cluster, count, self.results.folder, modules=modules)
        self._stack.enter_context(stopping.on_signals())
        self._stack.callback(self.workers.close)
        self._stack.callback(self.rounds.clear)
        if not here:
            threading.Thread(target=self._leave_when_stopped, daemon=True).start()
            threading.Thread(target=break_silences, args=[recipes], daemon=True).start()
        self.progress = ChunkProgress(recipes.values())
        self._stack.enter_context(console.above_the_bar(self.host, self.progress))

    def finish(self) -> None:
        self._stack.close()

    def compute(self, wildcards: Any) -> None:
        path, recipe = self.recipe(wildcards)
        with self.reported():
            compute_one(path, recipe, self.workers)
        self.progress.advance(recipe)

    def close_round(self, wildcards: Any) -> None:
        """Plan the next, from the values of this one."""
        sweep, done = self.study.sweeps[wildcards.name], self.rounds.until(wildcards)
        with self.reported(), IN_DRIVER:
            work = self._plan(
                [sweep],
                self.results.store(),
                planner=secrets.token_hex(),
                prefix=self.plan.id,
                under_way=self.rounds.under_way(sweep.name, self._in_run),
            )
            cubes.insist_unchanged(sweep, done, work)
            if not self.host.runs_jobs_here:
                self._share(work)
            self._by_name.update((path.name, recipe) for path, recipe in work.recipes.items())
            self.progress.extend(work.recipes.values())
            self.rounds.plans[sweep.name] = [*done, work]

    def assemble(self, wildcards: Any) -> None:
        """Draft the cube, and take the old one away whole: Snakemake would delete it piecemeal."""
        sweep = self.study.sweeps[wildcards.name]
        with self.reported():
            done = self.rounds.plans[sweep.name]
            done[:] = cubes.settle(sweep, done, self.results, self.workers, self.progress)
            with IN_DRIVER:
                cubes.write(sweep, done[-1], self.results, self._draft(sweep.name))
                publish.withdraw(self.results.cube(sweep.name))

    def publish(self, wildcards: Any) -> None:
        with self.reported():
            publish.replace(self._draft(wildcards.name), self.results.cube(wildcards.name))
        self._published.add(wildcards.name)

    def make(self, rule: str, wildcards: Any) -> None:
        product = self._products[rule][wildcards.get("name", "")]
        with self.reported():
            product.make_on(self.workers, self.results)

    def _take_leave(self, well: bool) -> None:
        self.finish()
        if self.host.is_dry:
            return
        wanted = self._wanted()
        for sweep in wanted:
            if sweep.name in self._published or self._has_cube(sweep.name):
                if line := solvers_line(sweep, self.results):
                    logger.info(line)
                for remark in cubes.remarks(sweep, self.results):
                    logger.warning(f"Warning: {remark}")
        log = {"log": os.path.relpath(self.host.log_file)} if self._started else {}
        if well and wanted:
            plans = {sweep.name: self.rounds.plans[sweep.name] for sweep in wanted}
            places = console.where_to_look(self.results, {*self.host.outputs()})
            logger.info(outcome(*cubes.tally(plans), log | places))
        elif self._started and not well:
            first = f" First failure: {self.failures[0].splitlines()[0]}" if self.failures else ""
            logger.error(f"Not finished. Stored chunks are kept.{first}{signposts(log)}")

    def _wanted(self) -> list[Sweep]:
        outputs = {*self.host.outputs()}
        return [s for name, s in self.study.sweeps.items() if self.results.cube(name) in outputs]

    def _is_ours(self, output: Path) -> bool:
        return (
            output in self._paths
            or self.results.folder / ".work" in output.parents
            or (output.parent == self.store.folder)
        )

    @functools.cached_property
    def _paths(self) -> set[Path]:
        made = (each for kind in self._products.values() for each in kind.values())
        return {
            *map(self.results.cube, self.study.sweeps),
            *(p for each in made for p in each.paths),
        }

    def _is_current(self, product: Product) -> bool:
        # Until such a cube is made, there is no telling whether its values will be other ones.
        unsettled = (name for name in product.cubes if self.study.sweeps[name].supervised)
        return product.is_current(self.results) and all(map(self._has_cube, unsettled))

    def _inputs(self, output: Path, paths: Iterable[Path], current: bool) -> list[str]:
        """A job's inputs. Its receipt, not the clock, tells Snakemake whether it has to run."""
        if current:
            return [ancient(str(path)) for path in paths]
        self.host.force(output)
        return [str(path) for path in paths]

    def _leave_when_stopped(self) -> None:
        """A cluster executor cancels its jobs at once, but then sleeps out a poll of minutes."""
        stopping.wait()
        time.sleep(CANCEL_SECONDS)
        for path in self._shared:
            path.unlink(missing_ok=True)
        self.host.unlock()
        print(stopping.Stopped(), file=sys.stderr, flush=True)
        os._exit(stopping.Stopped.exit_code)

    def _share(self, work: Plan) -> None:
        self._shared.append(path := self._plan_file(work.id))
        with publish.staged(path) as partial:
            partial.write_bytes(pickle.dumps({p.name: each for p, each in work.recipes.items()}))
        self._stack.callback(path.unlink, missing_ok=True)

    def _draft(self, name: str) -> Path:
        return publish.successor(self.results.cube(name))

    def _recipes(self, plan_id: str) -> Mapping[str, Recipe]:
        return self._by_name


def _any_of(names: Iterable[str]) -> str:
    return "|".join(map(re.escape, names)) or NOTHING
