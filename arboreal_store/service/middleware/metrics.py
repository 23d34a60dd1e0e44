"""Prometheus metrics."""

import time
from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ...api.store import Store
from ...errors import StoreError


class _StoreCollector(Collector):
    def __init__(self, store: Store) -> None:
        self._store = store

    def collect(self) -> Iterator[GaugeMetricFamily]:
        try:
            jobs_by_state = self._store.jobs.counts()
            records = self._store.count()
            daemons = len(self._store.jobs.daemons())
        except StoreError:
            yield GaugeMetricFamily("arboreal_store_up", "Whether the database answers", 0)
            return
        yield GaugeMetricFamily("arboreal_store_up", "Whether the database answers", 1)
        yield GaugeMetricFamily("arboreal_records", "Stored records, without the trash", records)
        yield GaugeMetricFamily("arboreal_daemons", "Daemons that are running jobs", daemons)
        jobs = GaugeMetricFamily("arboreal_jobs", "Stored jobs", labels=["state"])
        for state, count in jobs_by_state.items():
            jobs.add_metric([state], count)
        yield jobs


def new_registry(store: Store) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(_StoreCollector(store))
    ProcessCollector(registry=registry)
    return registry


class RequestMetrics:
    """Counts and times requests by the pattern of their route, so that the labels stay few."""

    def __init__(self, app: ASGIApp, registry: CollectorRegistry) -> None:
        self._app = app
        self._requests = Counter(
            "arboreal_http_requests", "Requests", ["route", "status"], registry=registry
        )
        self._seconds = Histogram(
            "arboreal_http_seconds", "Time to answer", ["route"], registry=registry
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started = time.perf_counter()

        async def send_and_count(message: Message) -> None:
            if message["type"] == "http.response.start":
                route = getattr(scope.get("route"), "path", "none")
                self._requests.labels(route, message["status"]).inc()
                self._seconds.labels(route).observe(time.perf_counter() - started)
            await send(message)

        await self._app(scope, receive, send_and_count)
