"""One scenario of a batch, from its name to its result. This runs on a worker, or in process."""

import contextlib
import warnings
from collections.abc import Callable, Sequence
from time import perf_counter
from typing import NamedTuple

from olocqs.farm.offline import plan_with
from olocqs.planners.registry import method_named
from olocqs.scenarios.arm import Overrides
from olocqs.scenarios.batch.sources import digest
from olocqs.scenarios.load import load_scenario
from olocqs.scenarios.scenario import Scenario
from olocqs.trajectory import compiled
from olocqs.trajectory.errors import InputError, OlocqsError, OlocqsWarning
from olocqs.trajectory.files.exact import as_json

OK, BAD_INPUT, NO_MOTION, FAILED = "ok", "bad input", "no valid motion", "failed"


class Settings(NamedTuple):
    """`folder` is the user's working folder; None on a cluster, whose nodes may not have it."""

    overrides: Overrides
    folder: str | None
    with_motions: bool


class Job(NamedTuple):
    """A scenario on its way to a result. It is over once it has a `status`.

    Attributes:
        scenario: once it is read, and until it is planned.
        inputs: the other files that it was read from.
        losses: how many workers were lost with it.
        motion: the trajectory as JSON, if that is wanted.
    """

    name: str
    scenario: Scenario | None = None
    inputs: Sequence[str] = ()
    digest: str = ""
    losses: int = 0
    status: str = ""
    messages: Sequence[str] = ()
    method: str = ""
    joints: int | None = None
    waypoints: int | None = None
    duration: float | None = None
    planning_time: float | None = None
    motion: str | None = None


def work_through(jobs: Sequence[Job], settings: Settings, budget: float) -> list[Job]:
    """The results of the first jobs: at least one, and none is begun after `budget` [s]."""
    until, results = perf_counter() + budget, []
    with contextlib.chdir(settings.folder) if settings.folder else contextlib.nullcontext():
        for job in jobs:
            ready = read(job, settings)
            results.append(ready if ready.status else _attempt(_plan, ready, settings))
            if perf_counter() >= until:
                break
    return results


def read(job: Job, settings: Settings) -> Job:
    return job if job.scenario or job.status else _attempt(_read, job, settings)


def load_kernels(method: str) -> None:
    method_named(method)
    compiled.warm_up()


def _attempt(step: Callable[[Job, Settings], Job], job: Job, settings: Settings) -> Job:
    """Its warnings become messages, and an error ends this job alone."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", OlocqsWarning)
        try:
            job = step(job, settings)
        except OlocqsError as error:
            job = ended(job, BAD_INPUT if isinstance(error, InputError) else NO_MOTION, str(error))
        except Exception as error:
            job = ended(job, FAILED, f"{type(error).__name__}: {error}")
    return job._replace(messages=[*job.messages, *(str(one.message) for one in caught)])


def ended(job: Job, status: str, reason: str) -> Job:
    return job._replace(scenario=None, status=status, messages=[reason, *job.messages])


def _read(job: Job, settings: Settings) -> Job:
    scenario = load_scenario(job.name, settings.overrides)
    inputs = [str(path) for path in scenario.files[1:]]
    return job._replace(
        scenario=scenario,
        inputs=inputs,
        digest=digest(job.name, inputs, settings.overrides),
        messages=[f"`{key}` is left out; `olocqs replay` acts on it" for key in scenario.extras],
        method=scenario.method,
        joints=scenario.limits.dof,
        waypoints=len(scenario.waypoints),
    )


def _plan(job: Job, settings: Settings) -> Job:
    scenario = job.scenario
    assert scenario is not None
    with scenario.named_in_errors():
        setup = scenario.setup()
        load_kernels(scenario.method)
        began = perf_counter()
        trajectory = plan_with(setup, scenario.waypoints, **scenario.ends)
    return job._replace(
        scenario=None,
        status=OK,
        joints=trajectory.dof,
        duration=trajectory.duration,
        planning_time=perf_counter() - began,
        motion="".join(as_json(trajectory)) if settings.with_motions else None,
    )
