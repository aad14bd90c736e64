"""The risk models of a rolling run, and the later rows that they score.

A model's size is the stable count, and its names are those of the model before, so each depends on all earlier windows.
The work is therefore in three parts: count all windows, fit all models, and name them in order. The first two can run
anywhere, and the last is cheap.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from estimator.arrays import FloatArray
from estimator.notices import Notice, gravest_first
from estimator.outputs import OUTPUTS
from estimator.preparation.windows import window_of
from estimator.results import LabelledMatrix, RiskModel
from estimator.rolling.model_blocks import ModelBlock, Wanted, WindowFit
from estimator.rolling.plan import RollingPlan
from estimator.rolling.results import RollingEstimate, Window
from estimator.through_time.naming import named, why_unrelated
from estimator.through_time.scoring import scores
from estimator.through_time.surprise import surprise_since


@dataclass(frozen=True)
class Backtest:
    """Fit its blocks anywhere and in any order, and assemble the answer. It has the blocks of its plan."""

    plan: RollingPlan
    counts: RollingEstimate
    """What the plan assembled."""

    @cached_property
    def windows(self) -> tuple[Window, ...]:
        """With `latest`, if that is none of the others."""
        assert self.counts.latest
        return self.counts.windows + (self.counts.latest,) * self.plan.latest_is_extra

    def factors_of(self, window: Window) -> int:
        components = self.plan.options.components
        return (window.q_stable or 0) if components is None else components

    def block(self, number: int) -> ModelBlock:
        """One of the blocks, numbered from 0, for `fit_block`."""
        numbers = self.plan.windows_in(number)
        later_rows = [len(self._scored_by(each)) for each in numbers]
        wanted = tuple(
            None if window.q_hat is None else Wanted(self.factors_of(window), window.q_hat, window.warnings, rows)
            for window, rows in zip(self.windows[numbers.start : numbers.stop], later_rows, strict=True)
        )
        return ModelBlock(self.plan.block(number, later_rows=later_rows[-1]), wanted)

    def assemble(self, fitted: Iterable[list[WindowFit | None]]) -> RollingEstimate:
        """The answer, from what `fit_block` gave for each block in turn. Only one block is held at a time."""
        plan = self.plan
        options = plan.options
        later_rows = _LaterRows(plan)
        windows = []
        breaks = []
        previous: RiskModel | None = None
        for number, (window, fit) in enumerate(zip(self.windows, chain.from_iterable(fitted), strict=True)):
            if fit is not None:
                variables = self._variables(fit, previous)
                current = named(
                    fit.model, options, means=fit.means, variables=variables, end=window.end, previous=previous
                )
                if previous is not None and (reason := why_unrelated(variables, self.factors_of(window), previous)):
                    breaks.append(
                        f"The factors of the window ending {window.end!s:.60} are all new: the last {reason}."
                    )
                    window = replace(window, warnings=(*window.warnings, "factors_not_continued"))
                elif previous is not None:
                    rows = window_of(plan.panel, plan.rows_of(number), options)
                    surprise = surprise_since(previous, rows, options, has_wild_values="wild_values" in window.warnings)
                    window = replace(window, surprise=surprise)
                if "risk_model" in options.include:
                    window = replace(window, risk_model=current.risk_model)
                if "summary" in options.include:
                    window = replace(window, summary=current.summary(fit.half_models, options))
                later_rows.score(self._scored_by(number), current.risk_model, fit)
                previous = current.risk_model
            windows.append(window)
        warnings = self.counts.warnings + tuple(Notice("factors_not_continued", message) for message in breaks[:1])
        return replace(
            self.counts,
            windows=tuple(windows[: len(plan.starts)]),
            latest=windows[-1],
            warnings=gravest_first(warnings),
            **later_rows.included(),
        )

    @cached_property
    def _scores_rows(self) -> bool:
        return any(OUTPUTS[name].rolls == "later_rows" for name in self.plan.options.include)

    @cached_property
    def _column_names(self) -> tuple[str, ...]:
        return self.plan.panel.column_names()

    def _scored_by(self, window: int) -> range:
        """The rows after a window, up to the end of the next. `latest` ends on the last row, so it has none."""
        if not self._scores_rows:
            return range(0)
        return range(self.plan.rows_of(window).stop, self.plan.rows_of(window + 1).stop)

    def _variables(self, fit: WindowFit, previous: RiskModel | None) -> tuple[str, ...]:
        """Neighbouring models mostly have the same, and then share one tuple."""
        variables = tuple(map(self._column_names.__getitem__, fit.columns.tolist()))
        return previous.exposures.index if previous and previous.exposures.index == variables else variables


class _LaterRows:
    """The factor returns and residuals of the rows after the first window, as the models come in."""

    def __init__(self, plan: RollingPlan) -> None:
        self._panel = plan.panel
        self._options = plan.options
        self._first = plan.rows_of(0).stop
        self._height = len(plan.panel.rows) - self._first
        self._returns: list[tuple[slice, tuple[str, ...], FloatArray]] = []
        wants_residuals = "residuals" in plan.options.include
        self._residuals = np.full((self._height, len(plan.panel.columns)), np.nan) if wants_residuals else None

    def score(self, rows: range, model: RiskModel, fit: WindowFit) -> None:
        if not rows:
            return
        values = self._panel.values[rows.start : rows.stop].take(fit.columns, axis=1)
        values.flat[fit.wild_cells] = np.nan
        if self._options.stale == "missing":
            values[values == 0] = np.nan
        returns, residuals = scores(model, values)
        places = slice(rows.start - self._first, rows.stop - self._first)
        self._returns.append((places, model.exposures.columns, returns))
        if self._residuals is not None:
            self._residuals[places, fit.columns] = residuals

    def included(self) -> dict[str, Any]:
        """The fields of the answer that `include` asks for."""
        index = tuple(map(self._panel.row_name, range(self._first, self._first + self._height)))
        fields = {}
        if "factor_returns" in self._options.include:
            names = tuple(dict.fromkeys(name for _, factors, _ in self._returns for name in factors))
            column_of = {name: column for column, name in enumerate(names)}
            matrix = np.full((self._height, len(names)), np.nan)
            for places, factors, returns in self._returns:
                matrix[places, [column_of[name] for name in factors]] = returns
            fields["factor_returns"] = LabelledMatrix(index, names, matrix)
        if self._residuals is not None:
            fields["residuals"] = LabelledMatrix(index, self._panel.column_names(), self._residuals)
        return fields
