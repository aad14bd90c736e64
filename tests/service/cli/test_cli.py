import io
import json
import os
import re
import runpy
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path
from subprocess import PIPE

import numpy as np
import pandas as pd
import pytest
import uvicorn
from typer.testing import CliRunner

from service.cli.app import app, run
from tests.support.data import factor_panel
from tests.support.servers import SPIKEGAP

EXAMPLES = Path(__file__).parents[3] / "examples"
PRICES = EXAMPLES / "synthetic_prices.csv"


def spikegap(*arguments, **options):
    result = CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False, **options)
    assert result.exit_code == 0, result.output
    return result


def test_the_example_file_is_what_its_script_writes():
    assert runpy.run_path(EXAMPLES / "make_synthetic_prices.py")["synthetic_prices"]() == PRICES.read_text()


def test_estimate_prints_a_table():
    text = spikegap("estimate", PRICES, "--transform", "log_returns", "--compare").stdout
    assert text.startswith("3 factors by gap, in 299 observations of 40 variables")
    assert text.count(" factor ") == 3
    assert "kritchman_nadler" in text


@pytest.mark.parametrize(
    ("command", "url"),
    [
        (
            "estimate --no-center --max-spikes 9 --include loadings",
            "/estimate?center=false&max_spikes=9&include=loadings",
        ),
        ("rolling --window 200 --step 50", "/estimate/rolling?window=200&step=50"),
    ],
)
def test_json_is_the_apis_answer(api, command, url):
    printed = spikegap(*command.split(), "-", "--transform", "returns", "--json", input=PRICES.read_bytes()).stdout
    assert json.loads(printed) == api.post(f"{url}&transform=returns", content=PRICES.read_bytes()).json()


def test_a_period_and_columns_are_chosen_and_what_was_inferred_or_dropped_is_listed():
    frame = pd.DataFrame(factor_panel(120, 8, seed=1, spikes=(30,)), pd.date_range("2020", periods=120), [*"abcdefgh"])
    frame.loc[:"2020-01-30", "e"], frame["h"] = np.nan, 1.0
    flags = "--start 2020-01-11 --exclude a --exclude b --missing model"
    assert spikegap("estimate", "-", *flags.split(), input=frame.to_csv()).stdout.splitlines()[-3:] == [
        "Inferred: 20 cells in 'e'",
        "Dropped: 1 column, 'h'",
        "Kept: 110 observations of 5 variables",
    ]


@pytest.mark.parametrize("command", ["estimate", "rolling --window 700 --step 50"])
def test_how_sure_the_count_is_comes_before_the_tables(command):
    # Two strong factors, and a tail of slight ones.
    body = json.dumps({"data": factor_panel(750, 30, seed=2, spikes=(9000, 3000, 6, 5, 4)).tolist()})
    arguments = [*command.split(), "-", "--method", "robust"]
    answer = json.loads(spikegap(*arguments, "--json", input=body).stdout)
    count = answer.get("windows", [answer])[-1]
    opening = spikegap(*arguments, input=body).stdout.split("─")[0]
    assert re.search(r"{} major.*; the count could be {} to {}".format(count["q_major"], *count["q_range"]), opening)
    assert "warning [count_unclear]" in opening


def test_rolling_prints_stretches():
    text = spikegap("rolling", PRICES, "--transform", "log_returns", "--window", 200, "--step", 10).stdout
    assert text.startswith("10 windows of 200 rows, step 10, by gap")


def test_long_work_reports_its_progress_and_ctrl_c_ends_it(tmp_path):
    np.save(tmp_path / "long.npy", factor_panel(100_000, 12, seed=1, spikes=(9,)))
    command = [SPIKEGAP, "rolling", tmp_path / "long.npy", "--window", "100", "--method", "robust"]
    # A shell starts background work, such as these tests, with SIGINT ignored, and a child would inherit that.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, stdout=PIPE, stderr=PIPE, text=True, preexec_fn=heed) as running:
        progress = running.stderr.readline()
        running.send_signal(signal.SIGINT)
        printed, rest = running.communicate(timeout=60)
    assert re.fullmatch(r"Counting: \d+/99901 windows\n", progress)
    assert (running.returncode, printed, rest.split()[-1]) == (130, "", "cancelled")


def test_a_plot_leaves_the_printed_answer_as_it_is(tmp_path):
    arguments = ["estimate", PRICES, "--transform", "log_returns", "--include", "loadings", "--json"]
    assert spikegap(*arguments, "--plot", tmp_path / "plot.png").stdout == spikegap(*arguments).stdout
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_the_count_and_its_doubts_come_before_the_tables_with_the_flags_that_settle_them():
    text = spikegap("estimate", PRICES).stdout
    assert text.index("factors by gap") < text.index("warning [looks_like_levels]") < text.index("eigenvalue  ")
    flags = re.search("try: (.*)", text)[1].split()
    assert spikegap("estimate", PRICES, *flags).stdout.startswith("3 factors")


STEERING = "\x1b[2J\x07\x08\x7f\x9b\u202e\r[bold]"


@pytest.mark.parametrize("printed", [[], ["--csv"], ["--json"]])
@pytest.mark.parametrize(
    "command", ["rolling --window 8", "estimate --include loadings", "estimate --include denoised_covariance"]
)
def test_labels_cannot_steer_the_terminal(command, printed):
    rows = [[row % 4, row**2, row % 3, 1] for row in range(9)]
    index, columns = ([f"{STEERING}{k}" for k in range(size)] for size in (9, 4))
    body = json.dumps({"data": rows, "index": index, "columns": columns})
    text = spikegap(*command.split(), "-", *printed, input=body).stdout_bytes.decode()
    assert text.replace("\r\n", "").replace("\n", "").isprintable()
    assert "[bold]" in text
    if printed == ["--json"]:
        assert json.loads(text)["input"]["last_label"] == index[-1]


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_no_output_fails_in_a_narrow_encoding(encoding, monkeypatch, tmp_path):
    rows = [[row % 4, row**2, row % 3] for row in range(9)]
    (path := tmp_path / "data.json").write_text(json.dumps({"data": rows, "index": [f"日{k}" for k in range(9)]}))
    shown = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", shown)
    helps = [[name, "--help"] for name in ("estimate", "rolling", "simulate", "serve")]
    for arguments in (*helps, ["estimate", str(path), "--compare"], ["rolling", str(path), "--window", "8"]):
        monkeypatch.setattr(sys, "argv", ["spikegap", *arguments])
        with pytest.raises(SystemExit) as ended:
            run()
        assert ended.value.code == 0
    text = shown.buffer.getvalue().decode("latin-1")  # click takes ASCII for a mistake, and writes its help in UTF-8
    assert "multiples of sigma" in text or encoding == "ascii"
    assert "\\u65e58" in text


@pytest.mark.parametrize(
    ("arguments", "env", "words"),
    [
        (["estimate", PRICES, "--method", "scree"], {}, "must be one of gap"),
        (["estimate", "absent.csv"], {}, "absent.csv"),
        (["serve"], {"SPIKEGAP_MAX_BODY_MB": "lots"}, "SPIKEGAP_MAX_BODY_MB"),
    ],
)
def test_errors_are_a_line_and_an_exit_code(arguments, env, words):
    ran = subprocess.run([SPIKEGAP, *arguments], capture_output=True, text=True, env=os.environ | env, timeout=60)
    assert ran.returncode != 0
    assert words in ran.stderr
    assert "Traceback" not in ran.stderr


def test_a_refusal_gives_its_suggestion_as_flags(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["spikegap", "estimate", str(PRICES), "--frequency", "week"])
    with pytest.raises(SystemExit, match=r"\[repeated_periods\]\n  try: --keep-last$"):
        run()


@pytest.mark.parametrize(("host", "key", "warns"), [("0.0.0.0", "", True), ("0.0.0.0", "k", False), ("::1", "", False)])
def test_listening_beyond_loopback_without_a_key_is_warned_of(monkeypatch, host, key, warns):
    monkeypatch.setattr(uvicorn, "run", lambda *args, **kwargs: None)
    assert ("SPIKEGAP_API_KEY" in spikegap("serve", "--host", host, env={"SPIKEGAP_API_KEY": key}).stderr) == warns
