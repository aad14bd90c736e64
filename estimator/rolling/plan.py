"""A rolling count in pieces: plan it, count its blocks anywhere and in any order, and assemble the answer."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any, Unpack

from numpy.typing import ArrayLike

from estimator.counting.closing_hours import closing_hour_notices
from estimator.errors import InputError
from estimator.notices import gravest_first, require_no_doubts
from estimator.options import RULES, Keywords, Options, whole_number
from estimator.outputs import require_rolling
from estimator.preparation.dates.unaligned import blaming_unaligned_rows
from estimator.preparation.panel import Labels, Panel, panel_of
from estimator.preparation.transforms import transformed
from estimator.results import InputSummary, Known
from estimator.rolling.blocks import Outcome, WindowBlock, block_length
from estimator.rolling.results import RollingEstimate, Window
from estimator.rolling.schedule import Every, window_starts
from estimator.rolling.stability import stable_counts
from estimator.rolling.warnings import all_wild_cells, tallied
from estimator.spectra.spectrum import require_size
from estimator.through_time.naming import require_distinct


@dataclass(frozen=True)
class RollingPlan:
    """The same input and options give the same blocks, on any machine.

    Windows are numbered from 0. If none of them ends on the last row, `latest` follows them, in a block of its own.
    """

    panel: Panel
    """The whole table, transformed."""
    window: int
    step: int
    options: Options
    has_codes: bool
    summary: InputSummary
    every: Every | None = None

    @cached_property
    def starts(self) -> Sequence[int]:
        """The first row of each window, without `latest`."""
        return window_starts(self.panel, window=self.window, step=self.step, every=self.every)

    @property
    def latest_is_extra(self) -> bool:
        return self.starts[-1] + self.window < len(self.panel.rows)

    @property
    def total_windows(self) -> int:
        return len(self.starts) + self.latest_is_extra

    @property
    def usual_step(self) -> int:
        """In rows, also where the windows follow the calendar."""
        return -(-(len(self.panel.rows) - self.window) // len(self.starts)) if self.every else self.step

    @property
    def windows_per_block(self) -> int:
        return block_length(self.window, self.usual_step, len(self.panel.columns))

    @property
    def blocks(self) -> int:
        return -(-len(self.starts) // self.windows_per_block) + self.latest_is_extra

    def windows_in(self, number: int) -> range:
        """The numbers of a block's windows."""
        regular = len(self.starts)
        first = number * self.windows_per_block
        if first >= regular:
            return range(regular, regular + 1)
        return range(first, min(first + self.windows_per_block, regular))

    def rows_of(self, window: int) -> slice:
        start = self.starts[window] if window < len(self.starts) else len(self.panel.rows) - self.window
        return slice(start, start + self.window)

    def block(self, number: int, *, later_rows: int = 0) -> WindowBlock:
        """One of the blocks, numbered from 0, for `count_block`."""
        windows = self.windows_in(number)
        starts = [self.rows_of(window).start for window in windows]
        is_latest = windows[0] == len(self.starts)
        return WindowBlock(
            panel=self.panel.excerpt(slice(starts[0], starts[-1] + self.window + later_rows)),
            window=self.window,
            step=None if self.every or is_latest else self.step,
            first_window=windows[0],
            length=self.windows_per_block,
            options=self.options,
            has_codes=self.has_codes,
            offsets=tuple(start - starts[0] for start in starts),
            is_latest=is_latest,
        )

    def assemble(self, counted: Iterable[list[Outcome]]) -> RollingEstimate:
        """The counts, from what `count_block` gave for each block in turn. `Backtest` adds what `include` asks for."""
        outcomes = list(chain.from_iterable(counted))
        stable = stable_counts(outcome["q_hat"] for outcome in outcomes)
        windows = [self._window(*parts) for parts in zip(range(self.total_windows), outcomes, stable, strict=True)]
        with blaming_unaligned_rows(self.panel.notices):
            of_windows = tallied(outcomes, windows, latest_is_extra=self.latest_is_extra)
        warnings = gravest_first((*self.panel.notices, *closing_hour_notices(self.panel, self.options), *of_windows))
        if self.options.strict:
            require_no_doubts(warnings)
        return RollingEstimate(
            method=self.options.method,
            window=self.window,
            step=None if self.every else self.step,
            warnings=warnings,
            windows=tuple(windows[: len(self.starts)]),
            input=replace(self.summary, wild_cells=all_wild_cells(outcomes)),
            every=self.every,
            latest=windows[-1],
        )

    def _window(self, number: int, outcome: Outcome, q_stable: int | None) -> Window:
        rows = self.rows_of(number)
        fields: dict[str, Any] = dict(outcome)
        codes = tuple(dict.fromkeys(notice["code"] for notice in fields.pop("notices")))
        fields.pop("wild_cells", None)
        fields["q_range"] = fields["q_range"] and tuple(fields["q_range"])
        if known := fields.get("known"):
            fields["known"] = Known(tuple(known["factors"]), known["variance_share"])
        start = self.panel.row_label(rows.start)
        end = self.panel.row_label(rows.stop - 1)
        return Window(start=start, end=end, q_stable=q_stable, warnings=codes, **fields)


def plan_rolling(
    data: ArrayLike,
    *,
    window: int,
    step: int = 1,
    every: Every | None = None,
    columns: Labels = None,
    index: Labels = None,
    transform_codes: Sequence[int] | None = None,
    sort_by_date: bool = True,
    **keywords: Unpack[Keywords],
) -> RollingPlan:
    """Check and transform the input of `estimate_rolling`, and count nothing yet."""
    options = Options(**keywords)
    if asked := [name for name, rule in RULES.items() if not rule.rolling and getattr(options, name)]:
        raise InputError("option_not_applicable", f"{asked[0]} needs one estimate, not rolling windows")
    require_rolling(options.include)
    window = whole_number("window", window)
    step = whole_number("step", step)
    given, shape = panel_of(data, options, columns=columns, index=index, sort_by_date=sort_by_date)
    panel = transformed(given, options, transform_codes, shape[1])
    summary = InputSummary(*shape, panel.dropped_columns, panel.dropped_rows)
    plan = RollingPlan(panel, window, step, options, transform_codes is not None, summary, every)
    assert plan.starts, "a schedule without a window is refused"
    degrees = window - options.center
    require_size(n=degrees, p=len(panel.columns), observations=window)
    if options.include:
        require_distinct(panel.column_names())
        if (options.components or 0) > (most := min(degrees, len(panel.columns)) - 2):
            raise InputError(
                "invalid_option", f"components is {options.components}, but a window allows at most {most}"
            )
    return plan
