"""The settings of simulation jobs, each read from the environment variable SPIKEGAP_<NAME>."""

from pathlib import Path

import platformdirs
from pydantic import Field, PositiveFloat, PositiveInt
from pydantic_settings import BaseSettings, SettingsConfigDict

from service.machine import usable_cores, usable_memory

MEGABYTE = 1 << 20


class JobSettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="SPIKEGAP_", env_ignore_empty=True, frozen=True)

    data_dir: Path = Field(default_factory=lambda: platformdirs.user_data_path("spikegap"))
    workers: PositiveInt = Field(default_factory=usable_cores)
    dask_scheduler: str | None = None

    max_queued_jobs: PositiveInt = 100
    max_simulation_hours: PositiveFloat = 48
    simulation_memory_mb: PositiveFloat = Field(default_factory=lambda: usable_memory() / 4 / MEGABYTE)
    job_retention_days: PositiveFloat = 30
    job_lease_seconds: PositiveFloat = 5
