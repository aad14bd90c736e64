"""The options that steer reading. Each field is an option of the API and a flag of the command."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from service.readers.table import DateOrder, DecimalMark, Kind, Orientation

Delimiter = Literal["comma", "semicolon", "tab", "pipe", "spaces"]


class ReadOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    kind: Kind = Field("data", description="What a file holds.")
    guess: bool = Field(
        True,
        description="`false` takes the table as it stands, but for what other options ask: every column is a variable, "
        "unless it is the file's own index, and nothing is pivoted, transposed or taken for a missing-value code.",
    )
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
    header: bool | None = Field(None, description="Whether the table starts with a row of names. Default: detected.")
    label_column: str | None = Field(
        None,
        description="The column that labels the rows: its name, its number from 1, or `none`, which keeps every "
        "numeric column and the order of the rows. Default: detected.",
    )
    pivot: bool | None = Field(
        None, description="Whether the table is long (date, name, value) and is to be pivoted. Default: detected."
    )
    missing_codes: str | None = Field(
        None,
        description="Words or numbers that mean a missing value, separated by commas, such as `-1,closed`; "
        "`none` keeps every number. Default: codes such as -99.99 are detected.",
    )
    delimiter: Delimiter | None = Field(None, description="What separates the cells of a text file. Default: detected.")
    decimal: DecimalMark | None = Field(
        None, description="The decimal mark, which settles whether 1,234 is above 1000. Default: detected."
    )
    date_order: DateOrder | None = Field(
        None, description="How to read a date such as 01/02/03. Default: settled by the whole column."
    )
    encoding: str | None = Field(None, description="The encoding of a text file, such as `cp1250`. Default: detected.")

    @property
    def listed_codes(self) -> list[str]:
        return [code.strip() for code in (self.missing_codes or "").split(",") if code.strip()]

    @property
    def without_label_column(self) -> bool:
        return (self.label_column or "").lower() == "none"

    def leaves_out(self, name: str) -> bool:
        """Whether the count will leave this column out, so that nothing in it matters. Its options override this."""
        return False

    def joins_rows(self) -> bool:
        """Whether the count will join the rows of a period, so that it is no matter if dates repeat. Likewise."""
        return False

    def keeps_last_of_repeats(self) -> bool:
        """Whether the count will take the last of a column's values for one date. Likewise."""
        return False
