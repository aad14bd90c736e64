"""Write synthetic_prices.csv: 40 made-up assets over 300 weekdays, driven by exactly 3 factors."""

from pathlib import Path

import numpy as np

DAYS, ASSETS, SEED = 300, 40, 1


def synthetic_prices() -> str:
    rng = np.random.default_rng(SEED)
    market, sector, style = np.ones(ASSETS), np.repeat([1.0, -1.0], ASSETS // 2), np.tile([1.0, -1.0], ASSETS // 2)
    loadings = np.array([0.9 * market, 0.5 * sector, 0.33 * style]) * rng.uniform(0.6, 1.4, (3, ASSETS))
    returns = 0.01 * (rng.standard_normal((DAYS, 3)) @ loadings + rng.standard_normal((DAYS, ASSETS)))
    prices = rng.uniform(40, 160, ASSETS) * np.exp(returns.cumsum(axis=0))
    dates = np.busday_offset(np.datetime64("2024-01-01"), np.arange(DAYS))
    header = ",".join(["date", *(f"SYN{asset:02}" for asset in range(1, ASSETS + 1))])
    rows = [",".join([str(date), *(f"{price:.2f}" for price in row)]) for date, row in zip(dates, prices, strict=True)]
    return "\n".join([header, *rows, ""])


if __name__ == "__main__":
    here = Path(__file__).parent
    for folder in (here, here.parent / "service" / "web"):  # the web page's example has to be in the wheel
        (folder / "synthetic_prices.csv").write_text(synthetic_prices())
