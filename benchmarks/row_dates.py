"""What dates and their checks cost on clean data, and how often `asynchronous_columns` is raised on real prices.

python -m benchmarks.row_dates [FOLDER], where the folder holds ftse100_prices.csv.gz and us20_prices.csv.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import estimator
from benchmarks.timing import median_seconds
from estimator.checks.asynchronous import asynchronous_notices
from estimator.counting.closing_hours import closing_hour_notices
from estimator.preparation.dates.from_labels import dates_of
from estimator.preparation.dates.unaligned import unaligned_notices
from estimator.preparation.panel import panel_of
from tests.support.data import factor_panel

STRETCHES = (250, 500, 1000)
ROWS_APART = 20


def print_cost(rows: int, columns: int) -> None:
    frame = pd.DataFrame(factor_panel(rows, columns, seed=1), pd.bdate_range("2010", periods=rows))
    options = estimator.Options()
    panel, _ = panel_of(frame, options, columns=None, index=None, sort_by_date=True)

    def checks() -> None:
        dates = dates_of(frame.index)
        assert dates is not None
        unaligned_notices(panel.values, dates, is_transformed=False)
        closing_hour_notices(panel, options)

    with threadpool_limits(1):
        seconds = median_seconds({"checks": checks, "all": lambda: estimator.estimate(frame)}, rounds=41)
    print(
        f"{rows} × {columns}: dates and their checks take {1000 * seconds['checks']:.2f} ms, "
        f"{seconds['checks'] / seconds['all']:.1%} of the library's estimate with gap"
    )


def print_warnings(folder: Path) -> None:
    london, new_york = (
        pd.read_csv(folder / name, index_col=0, parse_dates=True)
        for name in ("ftse100_prices.csv.gz", "us20_prices.csv")
    )
    for name, prices in {"London": london, "New York": new_york, "both": london.join(new_york, how="inner")}.items():
        returns = np.diff(np.log(prices.to_numpy()), axis=0)
        for days in STRETCHES:
            starts = range(0, len(returns) - days + 1, ROWS_APART)
            warned = [bool(asynchronous_notices(returns[row : row + days], str, from_levels=True)) for row in starts]
            print(f"{name}, {days} days: warned in {np.mean(warned):.0%} of {len(warned)} overlapping stretches")


if __name__ == "__main__":
    print_cost(2520, 500)
    print_cost(30, 5)
    if len(sys.argv) > 1:
        print_warnings(Path(sys.argv[1]))
