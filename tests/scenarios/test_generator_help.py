"""The help of the generators and of Guo's estimators is complete."""

import inspect
import re

import pytest

from simstudy.estimators import calibration as estimators
from simstudy.scenarios import assay, calibration, haplotype, matched, matched_calibration, sources

FUNCTIONS = [
    assay.serial_dilution,
    assay.reading_on_curve,
    calibration.calibration_study,
    haplotype.binary_study,
    haplotype.continuous_study,
    matched.hormone_study,
    matched.matched_sets,
    matched_calibration.surrogate_study,
    sources.dietary_study,
    *(getattr(estimators, name) for name in estimators.__all__),
]


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_help_names_each_parameter_and_the_papers_section(function):
    help_text = inspect.getdoc(function)
    listed = help_text.partition("Parameters\n----------\n")[2].partition("Returns\n-------\n")[0]
    named = [name for line in re.findall(r"^\w.*", listed, re.MULTILINE) for name in line.split(", ")]
    assert sorted(named) == sorted(inspect.signature(function).parameters)
    assert "section" in help_text
