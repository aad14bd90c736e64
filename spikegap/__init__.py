"""The Python client of the spikegap service. For the same counts without a server, import `estimator`."""

from spikegap.async_client import AsyncClient
from spikegap.client import Client
from spikegap.errors import ApiError, ConnectionFailedError, JobFailedError, JobTimeoutError, SpikegapError
from spikegap.results import Estimate, Job, LabelledMatrix, RiskModel, Rolling
from spikegap.version import installed_version

__version__ = installed_version()

__all__ = [
    "ApiError",
    "AsyncClient",
    "Client",
    "ConnectionFailedError",
    "Estimate",
    "Job",
    "JobFailedError",
    "JobTimeoutError",
    "LabelledMatrix",
    "RiskModel",
    "Rolling",
    "SpikegapError",
]
