"""Returns in sectors, with any number of further factors that the sectors omit."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from estimator.simulation import Noise

EQUITY_NOISE = Noise("student_t", 4, scale_spread=0.4, volatility=0.4)
WAYS = ("known_factors", "groups", "known_exposures")


class SectorPanel(NamedTuple):
    returns: pd.DataFrame
    series: pd.DataFrame
    """Each sector's own factor."""
    groups: dict[str, str]

    def told(self, way: str) -> tuple[pd.DataFrame, dict[str, Any]]:
        """The table and the option that tell an estimate of the sectors in one of the `WAYS`."""
        if way == "known_factors":
            return self.returns.join(self.series), {way: list(self.series)}
        return self.returns, {way: self.groups if way == "groups" else pd.get_dummies(pd.Series(self.groups))}


def sector_panel(
    n: int, p: int, *, sectors: int, omitted: int, seed: int, noise: Noise = EQUITY_NOISE, strength: float = 4.0
) -> SectorPanel:
    """Sectors of unequal sizes that share a market. An omitted factor has `strength` times the detection limit."""
    rng = np.random.default_rng(seed)
    sizes = 2 + rng.multinomial(p - 2 * sectors, rng.dirichlet(np.full(sectors, 4.0)))
    sector_of = rng.permutation(np.repeat(np.arange(sectors), sizes))
    volatility = noise.row_scales(n, rng)[:, None]
    volatility /= np.sqrt(np.mean(volatility**2))
    scales = noise.column_scales(p, rng)
    series = volatility * (0.7 * rng.standard_normal((n, 1)) + 0.6 * rng.standard_normal((n, sectors)))
    loadings = rng.standard_normal((omitted, p)) * np.sqrt((strength * (1 + np.sqrt(p / n)) - 1) / p)
    rest = rng.standard_normal((n, omitted)) @ loadings + noise.unscaled(n, p, rng)
    returns = pd.DataFrame(0.01 * (series[:, sector_of] + volatility * scales * rest)).add_prefix("stock_")
    groups = {name: f"sector_{sector}" for name, sector in zip(returns, sector_of, strict=True)}
    return SectorPanel(returns, pd.DataFrame(0.01 * series).add_prefix("sector_"), groups)
