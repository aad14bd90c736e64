"""From a file of prices to minimum-variance weights, with no server. It needs pandas.

python examples/prices_to_weights.py [PRICES.csv], where the file has a column of dates and one column for each asset.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import estimator

WINDOW = 252

path = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_name("synthetic_prices.csv")
prices = pd.read_csv(path, index_col=0, parse_dates=True).sort_index()
prices = prices.where(prices > 0)
all_returns = (prices / prices.shift(1) - 1).iloc[1:]
# An asset with no price on the last day can't be bought. Earlier holes are inferred.
returns = all_returns.iloc[-WINDOW:].loc[:, prices.iloc[-1].notna()]

result = estimator.estimate(
    returns, method="robust", missing="model", include=["denoised_covariance"], half_life=WINDOW / 2
)
assert result.denoised_covariance is not None
covariance = result.denoised_covariance.to_pandas()
unscaled = pd.Series(np.linalg.solve(covariance, np.ones(len(covariance))), covariance.index)
# A column that the count dropped, such as a halted stock, gets no weight.
weights = (unscaled / unscaled.sum()).reindex(returns.columns, fill_value=0)
volatility = unscaled.sum() ** -0.5

print(f"{result.q_hat} factors. Forecast volatility {volatility:.2%} a row. The largest of {len(weights)} weights:")
print(weights.nlargest(5).map("{:.2%}".format).to_string())
