"""The three ways in: observations, eigenvalues or a covariance matrix."""

import math
from collections.abc import Sequence
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from estimator.arrays import as_floats, require_finite
from estimator.checks.levels import levels_notices
from estimator.checks.mistaken_input import covariance_as_data, top_as_whole_spectrum
from estimator.counting.closing_hours import closing_hour_notices
from estimator.counting.report import report
from estimator.errors import InputError
from estimator.notices import Notice
from estimator.options import Keywords, Options, number_between, whole_number, with_options
from estimator.preparation.cleaning import cleaned
from estimator.preparation.covariance import covariance_panel
from estimator.preparation.dates.unaligned import blaming_unaligned_rows
from estimator.preparation.decomposition import decompose_covariance, decompose_data
from estimator.preparation.panel import Labels, panel_of
from estimator.preparation.transforms import transformed
from estimator.preparation.windows import enough_for_last, last_rows
from estimator.provenance import table_arguments
from estimator.results import Estimate, InputSummary
from estimator.spectra.sample import Mapper, Sample
from estimator.spectra.spectrum import given_spectrum


@with_options
def estimate(
    data: ArrayLike,
    *,
    columns: Labels = None,
    index: Labels = None,
    transform_codes: Sequence[int] | None = None,
    mapper: Mapper | None = None,
    sort_by_date: bool = True,
    **keywords: Unpack[Keywords],
) -> Estimate:
    """Count the factors in a table of observations.

    Parameters
    ----------
    data : array_like or data frame, shape (n, p)
        Observations in rows, variables in columns, NaN where missing. A pandas or polars frame brings its labels.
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
    {options}

    Returns
    -------
    Estimate

    Raises
    ------
    InputError
        If the input or the options can't give a count.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> returns = rng.normal(size=(300, 2)) @ rng.normal(size=(2, 40)) + rng.normal(size=(300, 40))
    >>> returns[:100, :10] = np.nan  # ten stocks list late
    >>> result = estimate(returns, method="robust", missing="model", include=["loadings"])
    >>> result.q_hat, result.input.filled_cells, np.asarray(result.loadings).shape
    (2, 1000, (40, 2))
    """
    options = Options(**keywords)
    given, (rows, width) = panel_of(data, options, columns=columns, index=index, sort_by_date=sort_by_date)
    chosen = last_rows(transformed(enough_for_last(given, options), options, transform_codes, width), options)
    with blaming_unaligned_rows(given.notices):
        sample, panel, scales = decompose_data(cleaned(chosen, options), options, mapper=mapper)

    def check_input(ranked: Sample, q: int) -> list[Notice]:
        has_codes = transform_codes is not None
        levels = levels_notices(
            ranked,
            q,
            raw=panel.values,
            transform=options.transform,
            has_codes=has_codes,
            names=panel.column_names(),
            inferred=panel.inferred,
        )
        return covariance_as_data(given.values) + levels + closing_hour_notices(panel, options)

    inferred = () if panel.inferred is None else panel.column_names(np.asarray(panel.inferred.any(axis=0)))
    summary = InputSummary(
        rows,
        width,
        panel.dropped_columns,
        panel.dropped_rows,
        panel.filled_cells,
        inferred,
        panel.stale_cells,
        wild_cells=panel.wild_cells,
    )
    return report(
        sample,
        options,
        arguments=table_arguments(transform_codes, sort_by_date=sort_by_date),
        observations=len(panel.rows),
        summary=summary,
        panel=panel,
        scales=scales,
        rows=chosen,
        check_input=check_input,
    )


@with_options
def estimate_from_eigenvalues(
    eigenvalues: ArrayLike, *, n: int, p: int | None = None, trace: float | None = None, **keywords: Unpack[Keywords]
) -> Estimate:
    """Count the factors behind the eigenvalues of a sample covariance.

    Parameters
    ----------
    eigenvalues : array_like, shape (m,)
        In any order. Fewer than min(p, n − 1) are the top of the spectrum, and need `sigma2` or `trace`;
        otherwise the rest are zeros.
    n : int
        Degrees of freedom: the observations, less one if they were centred.
    p : int, default m
        Variables.
    trace : float, optional
        The sum of all p eigenvalues, when only the top ones are given.
    {options}

    Returns
    -------
    Estimate

    Raises
    ------
    InputError
        If the input or the options can't give a count.

    Notes
    -----
    The options that prepare rows or choose columns don't apply, and `include` can only be "spectrum".

    Examples
    --------
    >>> estimate_from_eigenvalues([9.1, 6.4, 2.3, 2.2, 2.1], n=100, p=30, sigma2=1).q_hat
    2
    """
    options = Options(**keywords)
    _refuse_row_options(options, "eigenvalues")
    for name in ("standardize", "select", "exclude", "known_factors", "groups", "known_exposures", "previous"):
        if getattr(options, name):
            raise InputError("option_not_applicable", f"{name} needs data or covariance, not eigenvalues")
    values = as_floats(eigenvalues, name="eigenvalues", ndim=1)
    require_finite(values, name="eigenvalues")
    trace = None if trace is None else number_between("trace", trace, 0, math.inf)
    n = whole_number("n", n)
    spectrum = given_spectrum(values.tolist(), n=n, p=len(values) if p is None else whole_number("p", p), trace=trace)
    check_input = top_as_whole_spectrum if p is None else None
    summary = InputSummary(len(values), 1)
    sizes = {"n": n, "p": p, "trace": trace}
    return report(Sample(spectrum), options, arguments=sizes, observations=n, summary=summary, check_input=check_input)


@with_options
def estimate_from_covariance(
    covariance: ArrayLike, *, n: int, columns: Labels = None, **keywords: Unpack[Keywords]
) -> Estimate:
    """Count the factors behind a sample covariance or correlation matrix.

    Parameters
    ----------
    covariance : array_like or data frame, shape (p, p)
        Symmetric, from complete rows, and not shrunk.
    n : int
        Degrees of freedom: the observations, less one if they were centred.
    columns : sequence of length p, optional
        The variables' names. Default: the frame's, else numbers from 0.
    {options}

    Returns
    -------
    Estimate

    Raises
    ------
    InputError
        If the input or the options can't give a count.

    Notes
    -----
    The options that prepare or weigh rows don't apply.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> returns = rng.normal(size=(300, 2)) @ rng.normal(size=(2, 40)) + rng.normal(size=(300, 40))
    >>> estimate_from_covariance(np.cov(returns.T), n=299, method="robust").q_hat
    2
    """
    options = Options(**keywords)
    _refuse_row_options(options, "a covariance matrix")
    n = whole_number("n", n)
    given, size = covariance_panel(covariance, columns, options)
    sample, panel, scales = decompose_covariance(given, options, n=n)
    summary = InputSummary(size, size, panel.dropped_columns)
    return report(sample, options, arguments={"n": n}, observations=n, summary=summary, panel=panel, scales=scales)


def _refuse_row_options(options: Options, given: str) -> None:
    if options.transform != "none":
        raise InputError("option_not_applicable", f"transform={options.transform} needs data, not {given}")
    if (options.start, options.end, options.last) != (None, None, None):
        raise InputError("option_not_applicable", f"start, end and last choose rows of data, not of {given}")
    if options.frequency is not None:
        raise InputError("option_not_applicable", f"frequency joins rows of data, not of {given}")
