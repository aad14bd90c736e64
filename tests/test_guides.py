"""The guide to back-tests and daily runs, run as it is printed."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from spikegap import ApiError, Estimate
from tests.support.markets import sector_returns
from tests.support.servers import SPIKEGAP

ROOT = Path(__file__).parents[1]
GUIDE = (ROOT / "docs/backtest.md").read_text("utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", GUIDE, re.DOTALL)


@pytest.fixture(scope="module")
def guide(client_server):
    names = {}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(ROOT)
        patch.setenv("SPIKEGAP_URL", client_server.url)
        patch.setenv("SPIKEGAP_API_KEY", "key")
        for block in blocks("python"):
            exec(block, names)
    with names["client"]:
        yield names


def test_the_back_test_hedges_and_its_portfolio_beats_equal_weights(guide):
    returns = guide["prices"].pct_change().loc[guide["hedged"].index]
    assert guide["hedged"].std().median() < 0.8 * returns.std().median()
    assert guide["portfolio"].std() < 0.8 * returns.mean(axis=1).std()
    assert guide["held"].loc[returns.index].sum(axis=1).to_numpy() == pytest.approx(1)
    assert guide["models"].end.dtype.kind == "M"
    assert guide["models"].end.nunique() == (299 - 126) // 5 + 1


def test_the_commands_save_the_same_residuals(guide, client_server, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    script = blocks("sh")[0].replace("'localhost:8000", f"-H 'Authorization: Bearer key' '{client_server.url}")
    subprocess.run(["bash", "-ec", script.replace("\nspikegap ", f"\n{SPIKEGAP} ")], cwd=tmp_path, check=True)
    assert {file.stem for file in (tmp_path / "tables").iterdir()} == {
        "windows",
        "risk_model",
        "factor_returns",
        "residuals",
    }
    for file in ("residuals.parquet", "tables/residuals.parquet"):
        np.testing.assert_allclose(pd.read_parquet(tmp_path / file)[list(guide["hedged"])], guide["hedged"], atol=1e-12)


def test_the_daily_run_alerts_on_a_new_factor_refuses_a_bad_feed_and_replays(guide, tmp_path):
    rng = np.random.default_rng(1)
    returns = sector_returns(240, 60, seed=1)
    returns[220:] += 0.02 * np.outer(rng.standard_normal(20), rng.standard_normal(60))
    prices = np.exp(returns.cumsum()).rename_axis("date")
    feed = tmp_path / "prices.csv"
    alerts = []
    for rows in (199, 200, 220, 240):
        prices[:rows].to_csv(feed)
        alerts.append(guide["run_daily"](feed, tmp_path))
    assert alerts == [[], [], [], ["the model lacks a factor"]]

    answer = Estimate.model_validate_json((tmp_path / f"{prices.index[219]}.json").read_bytes())
    assert min(answer.risk_model.similarity) > 0.9
    assert guide["replay"](answer, tmp_path) == answer

    prices.iloc[-1, 0] /= 2
    prices.to_csv(feed)
    with pytest.raises(ApiError, match="wild_values"):
        guide["run_daily"](feed, tmp_path)
