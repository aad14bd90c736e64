"""Settings, each read from the environment variable SPIKEGAP_<NAME>."""

from pathlib import Path

import platformdirs
from pydantic import Field, PositiveFloat, PositiveInt, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict

from service.machine import usable_cores, usable_memory

MEGABYTE = 1 << 20


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="SPIKEGAP_", env_ignore_empty=True, frozen=True)

    api_key: SecretStr | None = None

    # Requests
    memory_mb: PositiveFloat = Field(default_factory=lambda: usable_memory() / 2 / MEGABYTE)
    max_body_mb: PositiveFloat = 256
    max_decompressed_mb: PositiveFloat = 1024
    max_cells: PositiveInt = 100_000_000
    max_json_depth: PositiveInt = 16

    # Jobs
    data_dir: Path = Field(default_factory=lambda: platformdirs.user_data_path("spikegap"))
    workers: PositiveInt = Field(default_factory=usable_cores)
    dask_scheduler: str | None = None
