"""Settings, each read from the environment variable SPIKEGAP_<NAME>. See docs/limits.md and deployment.md."""

from collections.abc import Callable
from pathlib import Path

import platformdirs
from pydantic import Field, PositiveFloat, PositiveInt, SecretStr, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from service.api_keys import UNNAMED, named_keys
from service.machine import usable_cores, usable_memory
from service.readers.table import ReadLimits

MEGABYTE = 1 << 20


class JobSettings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="SPIKEGAP_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    data_dir: Path = Field(default_factory=lambda: platformdirs.user_data_path("spikegap"))
    database_url: SecretStr | None = None
    workers: PositiveInt = Field(default_factory=usable_cores)
    dask_scheduler: str | None = None

    max_queued_jobs: PositiveInt = 100
    max_stored_input_mb: PositiveFloat = 4096
    max_stored_results_mb: PositiveFloat | None = None
    """None leaves it to the database, which may know its disk."""
    max_simulation_hours: PositiveFloat = 48
    simulation_memory_mb: PositiveFloat = Field(default_factory=lambda: usable_memory() / 4 / MEGABYTE)
    job_retention_days: PositiveFloat = 30
    job_lease_seconds: PositiveFloat = 5

    @field_validator("database_url")
    @classmethod
    def _require_postgres(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not url.get_secret_value().startswith(("postgresql://", "postgres://", "postgresql+psycopg://")):
            raise ValueError("it must start with postgresql://. Leave it unset for SQLite in SPIKEGAP_DATA_DIR")
        return url


class Settings(JobSettings):
    api_key: SecretStr | None = None
    api_keys: SecretStr | None = None
    trusted_origins: str = ""
    log_requests: bool = True
    drain_seconds: PositiveInt = 30
    keep_alive_seconds: PositiveInt = 75

    memory_mb: PositiveFloat = Field(default_factory=lambda: usable_memory() / 2 / MEGABYTE)
    max_waiting_requests: PositiveInt = 256
    body_timeout_seconds: PositiveFloat = 10

    # A large file takes about three times its size to read, so a larger default would only fill the memory.
    max_body_mb: PositiveFloat = Field(default_factory=lambda: min(max(256, usable_memory() // 6 // MEGABYTE), 512))
    max_decompressed_mb: PositiveFloat = 1024
    max_cells: PositiveInt = 100_000_000
    max_json_depth: PositiveInt = 16
    max_dimension: PositiveInt = 10_000
    max_answer_mb: PositiveFloat = 256
    max_rolling_seconds: PositiveFloat = 900

    @field_validator("api_key")
    @classmethod
    def _strip_key(cls, key: SecretStr | None) -> SecretStr | None:
        """One that was read from a file ends in a newline, which no caller could send."""
        if not key:
            return None
        if not (stripped := key.get_secret_value().strip()):
            raise ValueError("it is blank. Leave it unset for a server without a key")
        return SecretStr(stripped)

    @field_validator("api_keys")
    @classmethod
    def _check_named_keys(cls, keys: SecretStr | None, info: ValidationInfo) -> SecretStr | None:
        named = named_keys(keys.get_secret_value()) if keys else {}
        unnamed = info.data.get("api_key")
        if unnamed and unnamed.get_secret_value() in named:
            raise ValueError("one of its keys is SPIKEGAP_API_KEY too. Each caller needs a key of its own")
        return keys

    def callers_by_key(self) -> dict[str, str]:
        """Empty for a server that anyone may call."""
        unnamed = {self.api_key.get_secret_value(): UNNAMED} if self.api_key else {}
        return unnamed | (named_keys(self.api_keys.get_secret_value()) if self.api_keys else {})

    def for_jobs(self) -> "Settings":
        """A job holds no connection open, so it may take as long as a simulation, unless the limit has been set."""
        if "max_rolling_seconds" in self.model_fields_set:
            return self
        return self.model_copy(update={"max_rolling_seconds": self.max_simulation_hours * 3600})

    def read_limits(
        self,
        reserve: Callable[[int], None] = lambda size: None,
        foresee: Callable[[int, int], None] = lambda size, cells: None,
    ) -> ReadLimits:
        return ReadLimits(
            max_decompressed_bytes=int(self.max_decompressed_mb * MEGABYTE),
            max_cells=self.max_cells,
            max_json_depth=self.max_json_depth,
            reserve=reserve,
            foresee=foresee,
        )
