import csv
import math
from dataclasses import replace

import pytest

from estimator.simulation import simulate
from estimator.simulation.presets import PRESETS


def test_the_presets_hold_every_published_cell(shared):
    with (shared / "paper" / "tables.csv").open() as file:
        rows = list(csv.DictReader(file))
    ours = {
        (printed.table, method, each.model.spikes, each.model.p, each.model.n): (each, printed)
        for each in PRESETS["paper"]
        for method, printed in each.published.items()
    }
    assert len(ours) == len(rows)
    for row in rows:
        spikes = tuple(map(float, row["spikes"].split()))
        experiment, printed = ours[int(row["table"]), row["method"], spikes, int(row["p"]), int(row["n"])]
        assert experiment in PRESETS[f"table{row['table']}"]
        assert row["method"] in experiment.methods
        assert experiment.model.sigma2 == float(row["sigma2"])
        assert experiment.sigma2_known == (row["sigma2_known"] == "true")
        if row["method"] == "gap":
            assert (experiment.threshold_constant or 2) == float(row["threshold_constant"])
        for name in "replications", "accuracy", "mean", "variance", "sigma2_mean":
            assert getattr(printed, name) == (float(row[name]) if row[name] else None)


@pytest.mark.parametrize("table", [1, 2, 3, 4, 5, 6, 7, 8, 12])
def test_gap_agrees_with_the_paper_within_monte_carlo_error(table):
    for cell in simulate(*PRESETS[f"table{table}"], replications=400, seed=1):
        weight = math.sqrt(1 / cell.replications + 1 / cell.paper.replications)
        if (accuracy := cell.paper.accuracy) is not None:
            assert cell.accuracy == pytest.approx(accuracy, abs=3.5 * weight * math.sqrt(accuracy * (1 - accuracy)))
        if cell.paper.mean is not None:
            spread = math.sqrt(max(cell.variance, cell.paper.variance))
            assert cell.mean == pytest.approx(cell.paper.mean, abs=3.5 * weight * spread)
        if cell.paper.sigma2_mean is not None:
            error = 3.5 * weight * math.sqrt(cell.sigma2_mse) + 0.001 * cell.sigma2
            assert cell.sigma2_mean == pytest.approx(cell.paper.sigma2_mean, abs=error)


def test_the_constant_that_the_paper_prints_does_not_give_its_table():
    (cell,) = simulate(replace(PRESETS["table3"][0], threshold_constant=4), seed=1)
    assert cell.accuracy < cell.paper.accuracy - 0.2


def test_harding_and_gap_agree_with_table_9():
    for cell in simulate(PRESETS["table9"][2], replications=200, seed=1):
        assert cell.mean == pytest.approx(cell.paper.mean, abs=0.06)
        assert cell.sigma2_mean == pytest.approx(cell.paper.sigma2_mean, abs=0.006)


def test_kritchman_nadler_and_gap_agree_with_tables_10_and_11():
    rows = [row for row in PRESETS["table10"] + PRESETS["table11"] if row.model.sigma2 == 1]
    for cell in simulate(*rows, replications=300, seed=1):
        accuracy = cell.paper.accuracy
        assert cell.accuracy == pytest.approx(accuracy, abs=0.01 + 3.5 * math.sqrt(accuracy * (1 - accuracy) / 230))
