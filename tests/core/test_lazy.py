"""A bare ``import simstudy`` reaches every family, and loads none until it is used."""

import subprocess
import sys

PROGRAM = """
import sys
import simstudy

assert not hasattr(simstudy.estimators, "misspelt")
assert not hasattr(simstudy.scenarios, "misspelt")
assert not [name for name in sys.modules if name.startswith(("simstudy.estimators.", "simstudy.scenarios."))]
for package in (simstudy.estimators, simstudy.scenarios):
    for name in package.__all__:
        assert getattr(package, name).__name__ == f"{package.__name__}.{name}"
print(simstudy.data.hypotheses.__name__)
"""


def test_the_families_are_attributes_that_load_on_first_use():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True, check=False)
    assert (done.stdout.strip(), done.stderr) == ("simstudy.data.hypotheses", "")
