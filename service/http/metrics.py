"""Prometheus figures. Every label comes from a fixed set, never from a request."""

import os
from collections.abc import Iterator
from functools import cache

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from service.jobs.ledger import Usage

_METHODS = frozenset({"GET", "HEAD", "POST", "DELETE"})
_BUCKETS = (0.001, 0.005, 0.025, 0.1, 0.25, 1, 5, 25, 100)


def known_method(method: str) -> str:
    return method if method in _METHODS else "OTHER"


class Metrics:
    def __init__(self, *, by_caller: bool) -> None:
        self._by_caller = by_caller
        self._registry = CollectorRegistry()
        labels = ("method", "route", "status", "caller") if by_caller else ("method", "route", "status")
        requests = Counter("spikegap_requests", "Requests answered.", labels, registry=self._registry)
        durations = Histogram(
            "spikegap_request_seconds", "Time to answer.", ("route",), buckets=_BUCKETS, registry=self._registry
        )
        # Looking a series up costs more than updating it.
        self._requests, self._durations = cache(requests.labels), cache(durations.labels)

    def observe(self, method: str, route: str, status: int, caller: str, seconds: float) -> None:
        labels = (method, route, status, caller) if self._by_caller else (method, route, status)
        self._requests(*labels).inc()
        self._durations(route).observe(seconds)

    def text(self, *, usage: Usage | None, reserved_bytes: int, budget_bytes: int) -> bytes:
        registry = CollectorRegistry()
        if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
            MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
        else:
            registry.register(self._registry)
        ProcessCollector(registry=registry)
        registry.register(_Snapshot(usage, reserved_bytes, budget_bytes))
        return generate_latest(registry)


class _Snapshot(Collector):
    def __init__(self, usage: Usage | None, reserved_bytes: int, budget_bytes: int) -> None:
        self._usage = usage
        self._reserved_bytes = reserved_bytes
        self._budget_bytes = budget_bytes

    def collect(self) -> Iterator[Metric]:
        jobs = GaugeMetricFamily("spikegap_jobs", "Jobs in the ledger.", labels=["status"])
        if self._usage:
            for status, count in self._usage.jobs_by_status.items():
                jobs.add_metric([status], count)
            yield GaugeMetricFamily("spikegap_stored_results_bytes", "Results in the ledger.", self._usage.result_bytes)
        yield jobs
        yield GaugeMetricFamily("spikegap_memory_reserved_bytes", "Held by requests.", self._reserved_bytes)
        yield GaugeMetricFamily("spikegap_memory_budget_bytes", "What requests may hold.", self._budget_bytes)
