"""The options that steer reading. Each field is an option of the API and a flag of the command."""

from pydantic import BaseModel, ConfigDict, Field

from service.readers.table import Kind, Orientation


class ReadOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    kind: Kind = Field("data", description="What a file holds.")
    orientation: Orientation | None = Field(
        None,
        description="`rows` (the default) when each row is an observation, `columns` when each column is.",
    )
    table: str | None = Field(
        None, description="Which sheet or stacked table: its name, or its number from 1. Default: the first."
    )
    field: str | None = Field(
        None, description="Which field of a multi-field price download. Default: adjusted close, else close."
    )
