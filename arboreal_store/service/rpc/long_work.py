"""What is too long to do while the client waits becomes a job, which the call then follows."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ... import notices
from ...api.arguments import labelled
from ...api.remote import wire
from ...errors import InputError, TooMuchWorkError
from ...formats.text.sources import Source
from ...phylo.metrics.distance import Distance
from ...progress import Progress
from ...results.changes import Ingested
from ...results.computed import Job, Neighbour, result_of
from ...serialization import from_json
from ...store.database import caller
from .. import policy
from .methods import BoundCall


def outcome(asked: BoundCall, progress: Progress) -> Any:
    more = {"progress": progress} if asked.takes_progress else {}
    if asked.name == "ingest" and _is_large(asked):
        return _ingest(asked, progress)
    if asked.max_steps is not None:
        return asked.call(min(asked.max_steps, policy.AT_ONCE_STEPS), **more)
    try:
        return asked.call(policy.AT_ONCE_STEPS, **more)
    except TooMuchWorkError:
        if not caller.may("write"):
            raise
    if asked.name == "distance":
        return from_json(Distance, _followed(asked, asked.store.jobs.submit_distance, progress))
    if asked.name == "nearest" and len((queries := labelled(asked.arguments["query"]))[0]) == 1:
        one = replace(asked, arguments=asked.arguments | {"query": queries[1][0]})
        found = _followed(one, asked.store.jobs.submit_nearest, progress)["neighbours"]
        return [replace(Neighbour(**own), query=queries[0][0]) for own in found]
    return asked.call(None, **more)  # no kind of job does this


def _is_large(asked: BoundCall) -> bool:
    files = asked.arguments["files"]
    every = files if isinstance(files, list) else [files]
    sizes = (own.path.stat().st_size for own in every if isinstance(own, Source))
    return sum(sizes) > policy.AT_ONCE_UPLOAD_BYTES and not asked.arguments.get("dry_run")


def _ingest(asked: BoundCall, progress: Progress) -> Ingested:
    arguments = {name: own for name, own in asked.arguments.items() if name != "dry_run"}
    result = _followed(
        replace(asked, arguments=arguments), asked.store.jobs.submit_ingest, progress
    )
    return from_json(Ingested, result)


def _followed(asked: BoundCall, submit: Callable[..., Job], progress: Progress) -> dict[str, Any]:
    """The caller did not ask for a job, so its error is the one that the work itself raised."""
    jobs = asked.store.jobs
    job = jobs.wait(submit(**asked.arguments).id, progress=progress)
    if kind := job.error and next((own["type"] for own in job.events[::-1] if "type" in own), None):
        if isinstance(error := wire.error_of({"error": job.error, "types": [kind]}), InputError):
            jobs.discard(job.id)  # no retry would mend it
        raise error
    for warning in (result := result_of(job)).get("warnings", ()):
        notices.warn(warning)
    return result
