"""What a count will cost, judged from its shape before any of it is spent."""

from typing import NamedTuple

from estimator.methods import METHODS, Method
from estimator.outputs import OUTPUTS, Shape
from estimator.preparation.outlook import Outlook, inference_numbers, inference_seconds
from service.capacity.answer_size import known_factors, likely_factors, require_room, rolling_numbers, text_bytes
from service.errors import TooLargeError
from service.options import EstimateOptions, RollingOptions, SharedOptions
from service.render import Format
from service.settings import MEGABYTE, Settings

_BYTES_PER_NUMBER = 8
_OBJECT_BYTES_PER_WINDOW = 1500
# The table itself and the most that its count holds: without options, when only holes add to it, and with them.
_PLAIN_COPIES = 14
_MOST_COPIES = 33
# Rounded up from measured peaks, to which tests/service/capacity/test_costs.py holds them.
_CORRECTION_COPIES = 3
_CORRECTION_NUMBERS_PER_LINE = 25
_COPIES_OF_EXPOSURES = 10
# Pairs of columns are compared among no more than this many.
_MOST_PAIRED = 2000
PARSED_BYTES_PER_JSON_BYTE = 6
# An included number as it is computed, and in the answer with the copies that writing that takes.
_HELD_BYTES_PER_NUMBER = {"json": 64, "csv": 128, "png": 32, "svg": 32, "parquet": 40}
_BLOCK_BYTES = 80 * MEGABYTE

# Times on one core, rounded from those that benchmarks/cost_forecasts.py prints beside the forecasts.
_TRANSFORM_SECONDS_PER_CELL = 3e-8
_CORRECTION_SECONDS_PER_CELL = 1.5e-7
_RENDERING_SECONDS_PER_BYTE = {"json": 3e-9, "csv": 6e-8, "png": 6e-8, "svg": 6e-8, "parquet": 1e-8}
_PLOT_SECONDS = 0.3
_MODEL_SECONDS = 3e-3
_ROTATION_SECONDS_PER_PRODUCT = 2e-7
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
    table = table._replace(rows=min(table.rows, options.last or table.rows))
    rows, columns = table.rows, table.columns
    _require_dimension(rows, columns, settings)
    m, include = min(rows, columns), options.include
    outputs = [OUTPUTS[name] for name in include]
    known = known_factors(columns, options)
    shape = Shape(rows, variables, known + likely_factors(rows, columns, options))
    numbers = {str(output.name): output.numbers(shape) for output in outputs}
    fits_risk_model = any(output.rests_on == "model" for output in outputs)
    forecasts = options.half_life is not None
    require_room(numbers, options.format, settings.max_answer_mb)
    for_outputs = rows * columns * (bool(include) + 2 * fits_risk_model + 10 * forecasts) + 12 * sum(numbers.values())
    for_outputs += 3 * m * m * bool(include or options.compare) + _COPIES_OF_EXPOSURES * columns * known

    methods = METHODS.values() if options.compare else [METHODS[options.method]]
    decomposition = _decomposition_seconds(rows, columns)
    needs_vectors = any(output.rests_on != "eigenvalues" for output in outputs)
    seconds = decomposition * (1 + 3 * needs_vectors + 6 * fits_risk_model + 25 * forecasts)
    seconds += _factor_seconds(rows, columns, known, options)
    seconds += sum(_method_seconds(method, decomposition) for method in methods)
    seconds += rows * columns * _CORRECTION_SECONDS_PER_CELL * any(method.corrects_noise for method in methods)
    seconds += rows * columns * _TRANSFORM_SECONDS_PER_CELL * (options.transform != "none")
    seconds += rendering_seconds(text_bytes(numbers), options.format)
    seconds += table.may_infer * inference_seconds(rows, columns)
    return Cost(seconds, _peak_bytes(table, options, for_outputs=for_outputs))


def rolling_cost(
    table: Outlook, options: RollingOptions, settings: Settings, *, periods: int | None, threads: int
) -> Cost:
    """Likewise for rolling counts. With `every`, `periods` is how many the table has."""
    rows, columns, window = table.rows, table.columns, min(options.window, table.rows)
    _require_dimension(window, columns, settings)
    windows = (rows - window) // options.step + 1
    windows = min(windows, periods or windows)
    known = known_factors(columns, options)
    later_rows = Shape(rows - window, columns, known + likely_factors(window, columns, options))
    numbers = rolling_numbers(options.include, later_rows, windows)
    require_room(numbers, options.format, settings.max_answer_mb, windows=windows)
    decomposition = _decomposition_seconds(window, columns)
    counting = windows * (decomposition + 2e-4 + _method_seconds(METHODS[options.method], decomposition))
    counting += windows * _factor_seconds(window, columns, known, options)
    inferring = windows * table.may_infer * inference_seconds(window, columns)
    if options.include:  # each window is prepared again for its model
        counting += windows * (decomposition * (7 + 25 * (options.half_life is not None)) + _MODEL_SECONDS)
        inferring *= 2
    # The time of inferring is an upper bound, which suits a queue but not a refusal.
    if (seconds := counting + inferring / 4) > settings.max_rolling_seconds:
        raise TooLargeError(
            "too_much_work",
            f"{windows} windows of {window} × {columns} would take about {seconds:.0f} core-seconds; the limit is "
            f"{settings.max_rolling_seconds:g} (SPIKEGAP_MAX_ROLLING_SECONDS). Raise step, or send fewer rows",
        )
    seconds = counting + inferring + rendering_seconds(text_bytes(numbers, windows), options.format)
    for_outputs = window * columns * (3 * bool(options.include) + 10 * (options.half_life is not None))
    for_outputs += _COPIES_OF_EXPOSURES * columns * known
    one_window = table._replace(rows=window)
    neighbours = min(16 * _peak_bytes(one_window._replace(may_infer=0.0), options), _BLOCK_BYTES)
    block = _peak_bytes(one_window, options, for_outputs=for_outputs) + neighbours
    whole = planning_bytes(_BYTES_PER_NUMBER * rows * columns, options)
    answer = windows * _OBJECT_BYTES_PER_WINDOW + _HELD_BYTES_PER_NUMBER[options.format] * sum(numbers.values())
    return Cost(seconds, whole + threads * block + answer, block)


def most_bytes(cells: int, *, has_options: bool) -> int:
    """A bound on the memory of a table and its count, before its shape and its options have been read."""
    return _BYTES_PER_NUMBER * cells * (_MOST_COPIES if has_options else _PLAIN_COPIES)


def planning_bytes(table_bytes: int, options: SharedOptions) -> int:
    """What a table takes beside itself when it is prepared as a whole."""
    return table_bytes * (1 + 5 * (options.transform != "none"))


def rendering_seconds(json_bytes: int, format: Format) -> float:
    return json_bytes * _RENDERING_SECONDS_PER_BYTE[format] + _PLOT_SECONDS * (format in ("png", "svg"))


def _factor_seconds(rows: int, columns: int, known: int, options: SharedOptions) -> float:
    """What known factors, a summary's two further models and a rotation add."""
    decomposition = _decomposition_seconds(rows, columns)
    seconds = (6 * decomposition + _decomposition_seconds(known, columns) * 20 + _MODEL_SECONDS) if known else 0.0
    if "summary" in options.include:
        seconds += 4 * decomposition + 2 * _MODEL_SECONDS
    if options.include and options.rotation != "none":
        seconds += _ROTATION_SECONDS_PER_PRODUCT * columns * likely_factors(rows, columns, options) ** 2
    return seconds


def _require_dimension(rows: int, columns: int, settings: Settings) -> None:
    if min(rows, columns) > settings.max_dimension:
        raise TooLargeError(
            "dimension_too_large",
            f"the matrix is {rows} × {columns}; the limit on its smaller side is {settings.max_dimension} "
            "(SPIKEGAP_MAX_DIMENSION)",
        )


def _peak_bytes(table: Outlook, options: SharedOptions, *, for_outputs: int = 0) -> int:
    """What preparing the table keeps to the end, and the larger of what inferring and counting hold in their turn."""
    cells = table.rows * table.columns
    is_transformed = options.transform != "none"
    is_cut = options.select or options.exclude or options.frequency or (options.start, options.end) != (None, None)
    # A transform keeps the changes, their rounding, and their totals over gaps, and trimming copies all three.
    copies = bool(is_cut) + 4.5 * is_transformed + table.is_trimmed * (1 + 2 * is_transformed)
    inferring = inference_numbers(table, has_totals=is_transformed) if table.may_infer else 0
    return int(_BYTES_PER_NUMBER * (copies * cells + max(inferring, _counting_numbers(table, options) + for_outputs)))


def _counting_numbers(table: Outlook, options: SharedOptions) -> float:
    rows, columns = table.rows, table.columns
    # The cleaned table, its centred copy, and masks. Dropping and blanking can each leave one more.
    copies = 2.5 + (not table.may_infer) + 3 * table.has_known_factors
    numbers = copies * rows * columns + 3 * min(rows, columns) ** 2
    if METHODS[options.method].corrects_noise or getattr(options, "compare", False):
        numbers += _CORRECTION_COPIES * rows * columns + _CORRECTION_NUMBERS_PER_LINE * (rows + columns)
        numbers += 4 * columns**2 if columns <= _MOST_PAIRED else 0
    return numbers


def _decomposition_seconds(rows: int, columns: int) -> float:
    short, long = min(rows, columns), max(rows, columns)
    return 1.5e-10 * short**3 + (3e-11 * short + 3e-9) * short * long


def _method_seconds(method: Method, decomposition: float) -> float:
    # A method's costs are those on white noise, and real data take about three times as long.
    return 3 * (method.extra_decompositions * decomposition + method.seconds)
