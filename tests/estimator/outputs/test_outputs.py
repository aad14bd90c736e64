"""The table of outputs agrees with the options, with the results and with what is really built."""

from dataclasses import fields, is_dataclass
from typing import get_args

import numpy as np
import pytest

from estimator import Estimate, InputError, estimate, estimate_from_covariance, estimate_from_eigenvalues
from estimator.options import Extra
from estimator.outputs import OUTPUTS, Shape
from tests.panels import factor_panel

OF_ESTIMATES = [name for name, output in OUTPUTS.items() if output.build]
DATA = factor_panel(90, 30, seed=1)


def numbers_in(value):
    if is_dataclass(value):
        return sum(numbers_in(getattr(value, each.name)) for each in fields(value))
    if isinstance(value, tuple):
        return sum(map(numbers_in, value))
    return value.size if isinstance(value, np.ndarray) else isinstance(value, float)


def test_the_table_has_the_names_that_include_takes():
    assert tuple(OUTPUTS) == get_args(Extra)
    assert set(OF_ESTIMATES) <= {each.name for each in fields(Estimate)}


@pytest.mark.parametrize("name", OF_ESTIMATES)
def test_an_output_is_about_as_large_as_its_line_says(name):
    built = getattr(estimate(DATA, include=[name], components=4), name)
    assert 0.4 <= numbers_in(built) / OUTPUTS[name].numbers(Shape(90, 30, 4)) <= 1.05


@pytest.mark.parametrize("name", OF_ESTIMATES)
def test_an_output_comes_from_the_input_that_its_line_names_and_from_no_less(name):
    covariance = np.cov(DATA.T)
    eigenvalues = np.linalg.eigvalsh(covariance)
    ways_in = {
        "top": lambda: estimate_from_eigenvalues(eigenvalues[-9:], n=89, p=30, sigma2=1, include=[name]),
        "whole_spectrum": lambda: estimate_from_eigenvalues(eigenvalues, n=89, include=[name]),
        "matrix": lambda: estimate_from_covariance(covariance, n=89, include=[name]),
    }
    enough = False
    for given, way_in in ways_in.items():
        enough = enough or given == OUTPUTS[name].needs
        if enough:
            assert getattr(way_in(), name) is not None
        else:
            with pytest.raises(InputError, match=f"include={name} needs"):
                way_in()
