"""What a count will cost, judged from its shape before any of it is spent."""

import math
from typing import NamedTuple

from estimator.methods import METHODS, Method
from estimator.outputs import OUTPUTS, Shape
from estimator.preparation.foresight import Outlook, inference_bytes, inference_seconds
from service.errors import TooLargeError
from service.options import EstimateOptions, RollingOptions, SharedOptions
from service.render import Format
from service.settings import MEGABYTE, Settings

_BYTES_PER_NUMBER = 8
_TEXT_BYTES_PER_NUMBER = 22
_TEXT_BYTES_PER_WINDOW = 150
_OBJECT_BYTES_PER_WINDOW = 1500
# The table itself, what `_copies` gives, the Gram matrices, and inferring holes, which needs no option.
_PLAIN_COPIES, _MOST_COPIES = 1 + 3 + 3 + 8, 1 + 12 + 6 + 14
PARSED_BYTES_PER_JSON_BYTE = 6
_BLOCK_BYTES = 80 * MEGABYTE
_MANY_FACTORS = 20

# Times on one core, rounded from those that benchmarks/cost_forecasts.py prints beside the forecasts.
_TRANSFORM_SECONDS_PER_CELL = 3e-8
_CORRECTION_SECONDS_PER_CELL = 2.5e-7
_RENDERING_SECONDS_PER_BYTE = {"json": 3e-9, "csv": 6e-8, "png": 6e-8, "svg": 6e-8}
_PLOT_SECONDS = 0.3
STORING_SECONDS_PER_BYTE = 4e-9


class Cost(NamedTuple):
    seconds: float
    """On one core, rendering included."""
    memory: int
    """The bytes to reserve, beside the table's own."""
    block_memory: int = 0
    """Of those, what one block of windows takes."""


def estimate_cost(table: Outlook, options: EstimateOptions, settings: Settings, *, variables: int) -> Cost:
    """The cost of an estimate. Refuses one that is past a limit."""
    rows, columns = table.rows, table.columns
    _require_dimension(rows, columns, settings)
    m, include = min(rows, columns), options.include
    outputs = [OUTPUTS[name] for name in include]
    shape = Shape(rows, variables, _likely_factors(rows, columns, options))
    numbers = sum(output.numbers(shape) for output in outputs)
    fits_risk_model = any(output.rests_on == "model" for output in outputs)
    forecasts = options.half_life is not None
    require_answer_size(numbers * _TEXT_BYTES_PER_NUMBER, settings.max_answer_mb)
    cells = rows * columns * _copies(options) + m * m * (6 if include or options.compare else 3)
    cells += rows * columns * (2 * fits_risk_model + 10 * forecasts)

    methods = METHODS.values() if options.compare else [METHODS[options.method]]
    decomposition = _decomposition_seconds(rows, columns)
    needs_vectors = any(output.rests_on != "eigenvalues" for output in outputs)
    seconds = decomposition * (1 + 3 * needs_vectors + 6 * fits_risk_model + 25 * forecasts)
    seconds += sum(_method_seconds(method, decomposition) for method in methods)
    seconds += rows * columns * _CORRECTION_SECONDS_PER_CELL * any(method.corrects_noise for method in methods)
    seconds += rows * columns * _TRANSFORM_SECONDS_PER_CELL * (options.transform != "none")
    seconds += rendering_seconds(numbers * _TEXT_BYTES_PER_NUMBER, options.format)
    seconds += table.may_infer * inference_seconds(rows, columns)
    return Cost(seconds, _BYTES_PER_NUMBER * (cells + 12 * numbers) + _inference_bytes(table, options))


def rolling_cost(table: Outlook, options: RollingOptions, settings: Settings, *, threads: int) -> Cost:
    """Likewise for rolling counts."""
    rows, columns, window = table.rows, table.columns, min(options.window, table.rows)
    _require_dimension(window, columns, settings)
    windows = (rows - window) // options.step + 1
    require_answer_size(windows * _TEXT_BYTES_PER_WINDOW, settings.max_answer_mb)
    decomposition = _decomposition_seconds(window, columns)
    counting = windows * (decomposition + 2e-4 + _method_seconds(METHODS[options.method], decomposition))
    inferring = windows * table.may_infer * inference_seconds(window, columns)
    # The time of inferring is an upper bound, which suits a queue but not a refusal.
    if (seconds := counting + inferring / 4) > settings.max_rolling_seconds:
        raise TooLargeError(
            "too_much_work",
            f"{windows} windows of {window} × {columns} would take about {seconds:.0f} core-seconds; the limit is "
            f"{settings.max_rolling_seconds:g} (SPIKEGAP_MAX_ROLLING_SECONDS). Raise step, or send fewer rows",
        )
    seconds = counting + inferring + rendering_seconds(windows * _TEXT_BYTES_PER_WINDOW, options.format)
    one_window = _BYTES_PER_NUMBER * (window * columns * _copies(options) + 3 * min(window, columns) ** 2)
    block = one_window + min(16 * one_window, _BLOCK_BYTES) + _inference_bytes(table._replace(rows=window), options)
    whole = planning_bytes(_BYTES_PER_NUMBER * rows * columns, options)
    return Cost(seconds, whole + threads * block + windows * _OBJECT_BYTES_PER_WINDOW, block)


def most_bytes(cells: int, *, has_options: bool) -> int:
    """A bound on the memory of a table and its count, before its shape and its options have been read."""
    return _BYTES_PER_NUMBER * cells * (_MOST_COPIES if has_options else _PLAIN_COPIES)


def planning_bytes(table_bytes: int, options: SharedOptions) -> int:
    """What a table takes beside itself when it is prepared as a whole."""
    return table_bytes * (1 + 5 * (options.transform != "none"))


def rendering_seconds(json_bytes: int, format: Format) -> float:
    return json_bytes * _RENDERING_SECONDS_PER_BYTE[format] + _PLOT_SECONDS * (format in ("png", "svg"))


def require_answer_size(size: int, most_mb: float) -> None:
    if size > most_mb * MEGABYTE:
        raise TooLargeError(
            "answer_too_large",
            f"the answer would be about {size / MEGABYTE:.3g} MB; the limit is {most_mb:g} MB "
            "(SPIKEGAP_MAX_ANSWER_MB). Ask for less with include or step",
        )


def _require_dimension(rows: int, columns: int, settings: Settings) -> None:
    if min(rows, columns) > settings.max_dimension:
        raise TooLargeError(
            "dimension_too_large",
            f"the matrix is {rows} × {columns}; the limit on its smaller side is {settings.max_dimension} "
            "(SPIKEGAP_MAX_DIMENSION)",
        )


def _likely_factors(rows: int, columns: int, options: SharedOptions) -> int:
    """Before they are counted. A year of 64 stocks has about 4 factors, and one of 500 about 11."""
    if options.components is not None:
        return min(options.components, rows, columns)
    return min(round(math.sqrt(columns) / 2), _MANY_FACTORS, rows // 4, options.max_spikes or columns)


def _copies(options: SharedOptions) -> int:
    """How many arrays of the input's size are alive at once, at the most."""
    corrects_noise = METHODS[options.method].corrects_noise or getattr(options, "compare", False)
    is_cut = bool(options.select or options.exclude) or (options.start, options.end) != (None, None)
    return 3 + is_cut + 4 * (options.transform != "none") + 5 * corrects_noise


def _inference_bytes(table: Outlook, options: SharedOptions) -> int:
    is_transformed = options.transform != "none"
    return inference_bytes(table.rows, table.columns, is_transformed=is_transformed) if table.may_infer else 0


def _decomposition_seconds(rows: int, columns: int) -> float:
    short, long = min(rows, columns), max(rows, columns)
    return 1.5e-10 * short**3 + (3e-11 * short + 3e-9) * short * long


def _method_seconds(method: Method, decomposition: float) -> float:
    # A method's costs are those on white noise, and real data take about three times as long.
    return 3 * (method.extra_decompositions * decomposition + method.seconds)
