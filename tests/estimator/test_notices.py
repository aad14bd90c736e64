import ast
from pathlib import Path

from estimator.notices import SEVERITIES, Notice

ROOT = Path(__file__).parents[2]


def codes_in_the_source():
    for path in [*ROOT.glob("estimator/**/*.py"), *ROOT.glob("service/readers/**/*.py"), *ROOT.glob("service/*.py")]:
        for node in ast.walk(ast.parse(path.read_text())):
            is_warning = isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("Notice", "warning")
            if is_warning and node.args and isinstance(node.args[0], ast.Constant):
                yield node.args[0].value


def test_every_code_in_the_source_has_a_severity():
    codes = set(codes_in_the_source())
    assert len(codes) > 30
    assert codes - set(SEVERITIES) == set()


def test_a_notice_has_the_severity_of_its_code_unless_it_states_another():
    assert Notice("looks_like_levels", "", {"transform": "diff"}).severity == "void"
    assert Notice("missing_values", "").severity == "note"
    assert Notice("missing_values", "", severity="doubt").severity == "doubt"
    assert Notice("a_callers_own_code", "").severity == "doubt"
