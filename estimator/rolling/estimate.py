"""The way in for rolling counts."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

from numpy.typing import ArrayLike

from estimator.options import RULES, Keywords, with_options
from estimator.preparation.panel import Labels
from estimator.provenance import Provenance, table_arguments
from estimator.rolling.plan import plan_rolling
from estimator.rolling.results import RollingEstimate
from estimator.rolling.rounds import Round
from estimator.rolling.schedule import Every
from estimator.spectra.sample import Mapper


@with_options
def estimate_rolling(
    data: ArrayLike,
    *,
    window: int,
    step: int = 1,
    every: Every | None = None,
    columns: Labels = None,
    index: Labels = None,
    transform_codes: Sequence[int] | None = None,
    mapper: Mapper | None = None,
    sort_by_date: bool = True,
    **keywords: Unpack[Keywords],
) -> RollingEstimate:
    """Count the factors in moving windows. No value depends on a later row.

    Parameters
    ----------
    data : array_like or data frame, shape (n, p)
        Observations in rows, variables in columns, NaN where missing. A pandas or polars frame brings its labels.
    window : int
        Rows in each window, after the transform.
    step : int, default 1
        Rows from one window to the next.
    every : {"week", "month", "quarter", "year"}, optional
        Instead of `step`: a window ends on the last row of each period that a later row shows to be over.
    columns : sequence of length p, optional
        The variables' names. Default: the frame's, else numbers from 0.
    index : sequence of length n, optional
        The rows' labels, likewise.
    transform_codes : sequence of int, length p, optional
        For ``transform="fred_md"``: McCracken and Ng's code, 1 to 7, for each column. 0 drops the column.
    mapper : callable, optional
        A thread pool's `map`, to use several cores. It pays where BLAS is limited to one thread.
    sort_by_date : bool, default True
        Put the rows oldest first if their labels are dates.
    {rolling_options}

    Returns
    -------
    RollingEstimate

    Raises
    ------
    InputError
        If the input or the options can't give a count.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> returns = rng.normal(size=(300, 2)) @ rng.normal(size=(2, 40)) + rng.normal(size=(300, 40))
    >>> rolling = estimate_rolling(returns, window=200, step=50, method="robust")
    >>> [(window.end, window.q_stable) for window in rolling.windows]
    [(199, 2), (249, 2), (299, 2)]
    """
    plan = plan_rolling(
        data,
        window=window,
        step=step,
        every=every,
        columns=columns,
        index=index,
        transform_codes=transform_codes,
        sort_by_date=sort_by_date,
        **keywords,
    )
    state: RollingEstimate | Round = Round(plan)
    while isinstance(state, Round):
        state = _finished(state, mapper or map)
    options = {name: value for name, value in vars(plan.options).items() if RULES[name].rolling}
    schedule = {"window": state.window, "step": state.step, "every": state.every}
    arguments = table_arguments(transform_codes, sort_by_date=sort_by_date)
    return replace(state, provenance=Provenance.of(options | schedule | arguments))


def _finished(round: Round, mapper: Mapper) -> RollingEstimate | Round:
    # Each block is cut when its turn comes, since a pool would otherwise hold them all.
    return round.finish(mapper(lambda number: round.call(number)(), range(len(round))))
