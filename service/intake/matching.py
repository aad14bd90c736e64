"""Whether a request's options suit the input that came with them."""

from service.errors import UnusableError
from service.options import EstimateOptions, RollingOptions, SharedOptions
from service.readers.table import Kind, Table


def require_matching_input(table: Table, kind: Kind, options: EstimateOptions | RollingOptions) -> None:
    rows, columns = table.values.shape
    if isinstance(options, RollingOptions):
        if kind != "data":
            raise UnusableError("option_not_applicable", f"rolling counts need data, not {kind}")
    elif options.trace is not None and kind != "eigenvalues":
        raise UnusableError("option_not_applicable", f"trace goes with eigenvalues, not with {kind}")
    if kind == "data":
        _require_stated_shape(rows, columns, options)
    elif options.n is None:
        raise UnusableError("missing_option", f"n is needed with {kind}: the number of observations behind them")
    elif kind == "covariance" and options.p not in (None, columns):
        raise UnusableError("shape_mismatch", f"p is {options.p} but the covariance is {rows} × {columns}")


def _require_stated_shape(rows: int, columns: int, options: SharedOptions) -> None:
    if options.n in (None, rows) and options.p in (None, columns):
        return
    stated = " and ".join(f"{name} is {size}" for name, size in (("n", options.n), ("p", options.p)) if size)
    detail = f"{stated}, but the data have {rows} observations of {columns} variables"
    if options.n in (None, columns) and options.p in (None, rows):
        other = "rows" if options.orientation == "columns" else "columns"
        detail += f". That fits the transpose: set orientation={other} if the {other} are the observations"
        raise UnusableError("shape_mismatch", detail, {"orientation": other})
    raise UnusableError("shape_mismatch", detail)
