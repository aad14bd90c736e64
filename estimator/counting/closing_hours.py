"""Where the check for markets that close at different hours applies."""

from estimator.checks.asynchronous import asynchronous_notices
from estimator.notices import Notice
from estimator.options import Options
from estimator.preparation.panel import Panel


def closing_hour_notices(panel: Panel, options: Options) -> list[Notice]:
    """Only daily rows are checked. Among monthly ones or hourly ones, a lead has other causes."""
    dates = panel.row_dates
    if dates is None or not dates.are_daily:
        return []
    return asynchronous_notices(panel.values, panel.column_name, from_levels=options.transform != "none")
