import re

import numpy as np
import pytest

from service.render.terminal import print_estimate, print_rolling
from tests.service.render.answers import DATA, estimate, with_lives

READ = {"format": "csv", "first_label": None, "left_out": []}


@pytest.fixture
def printed(capsys):
    def run(printer, answer):
        printer(answer | {"input": estimate()["input"] | READ})
        return capsys.readouterr().out

    return run


def cells(text, start):
    return next(line for line in text.splitlines() if line.strip().startswith(start)).split()


def test_gap_shows_its_gaps_and_threshold(printed):
    answer = estimate()
    text = printed(print_estimate, answer)
    values = np.linalg.eigvalsh(np.cov(DATA.T))[::-1]
    assert cells(text, "k ")[:4] == ["k", "gap", "threshold", "eigenvalue"]
    expected = [values[1] - values[2], answer["diagnostics"]["threshold"], values[1]]
    assert list(map(float, cells(text, "2  factor")[2:5])) == pytest.approx(expected, rel=1e-3)


def test_robust_shows_its_own_test_and_no_edge_that_played_no_part(printed):
    text = printed(print_estimate, estimate(DATA * np.geomspace(1, 9, 20), method="robust"))
    assert "noise edge" not in text
    assert "gap" not in text
    rows = re.findall(r"\d +(factor|minor|noise) +(\S+) +(\S+)", text)
    assert [float(statistic) > float(level) for _, statistic, level in rows] == [True, True, False]
    assert rows[-1][0] == "noise"


def test_the_largest_loadings_are_shown_with_their_signs(printed):
    loadings = {"index": list("abcdefg"), "columns": ["factor_1"], "data": np.c_[[0, 0.1, 0.2, 0.3, 0.4, -0.5, 0.6]]}
    text = printed(print_estimate, estimate() | {"loadings": loadings})
    assert "factor_1  g +0.60, f -0.50, e +0.40, d +0.30, c +0.20" in text


def test_doubts_come_before_the_evidence_and_notes_after_it(printed):
    warnings = [{"code": f"a_{severity}", "message": "", "severity": severity} for severity in ("note", "doubt")]
    text = printed(print_estimate, estimate() | {"warnings": warnings})
    assert text.index("a_doubt") < text.index("threshold") < text.index("a_note")


def test_each_factor_of_a_rolling_run_is_listed_as_it_is_now_or_at_its_peak(printed):
    text = printed(print_rolling, with_lives())
    assert cells(text, "factor_1")[1:] == ["May", "now", "20.0%", "bank,", "−gold"]
    assert cells(text, "factor_2")[1:] == ["June", "July", "20.0%", "oil"]
