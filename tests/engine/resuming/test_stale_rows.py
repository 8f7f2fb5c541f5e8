"""A study's rows are those of today's code, or the run stops."""

import importlib
import os
import random
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import simstudy
from simstudy import InputError, RunError
from simstudy.engine import plan
from simstudy.engine.compute.chunk import compute
from simstudy.engine.compute.recipe import Recipe
from simstudy.engine.config.study import Study
from simstudy.engine.storage.part_file import schema_for

pytestmark = pytest.mark.usefixtures("no_summary_files")

HEAD = """
import collections, dataclasses, enum, functools, os, re, types
from fractions import Fraction
from pathlib import Path
import numpy as np, pandas as pd
from scipy import interpolate, stats
KEYS = {}
"""
# Each defines NAME(), whose value follows the number put for VALUE. Some need a helper module or a file to hold it.
KINDS = {
    "constant": "NAME_K = VALUE\ndef NAME(): return NAME_K",
    "literal": "def NAME(): return VALUE",
    "default": "def NAME(k=VALUE): return k",
    "private dict": "_NAME = {'k': VALUE}\ndef NAME(): return _NAME['k']",
    "distribution": "NAME_D = stats.t(df=VALUE + 2)\ndef NAME(): return NAME_D.std()",
    "histogram": "NAME_D = stats.rv_histogram(([1, VALUE], [0, 1, 2]))\ndef NAME(): return NAME_D.mean()",
    "spline": "NAME_S = interpolate.CubicSpline([0, 1, 2], [0, VALUE, 0])\ndef NAME(): return NAME_S(0.5)",
    "namespace": "NAME_N = types.SimpleNamespace(k=VALUE)\ndef NAME(): return NAME_N.k",
    "range": "NAME_R = range(VALUE + 1)\ndef NAME(): return sum(NAME_R)",
    "fraction": "NAME_F = Fraction(1, VALUE)\ndef NAME(): return float(NAME_F)",
    "pattern": "NAME_P = re.compile('a{VALUE}')\ndef NAME(): return NAME_P.match('a' * 20).end()",
    "deque": "NAME_Q = collections.deque([VALUE])\ndef NAME(): return NAME_Q[0]",
    "vectorize": "@np.vectorize\ndef NAME_f(x): return x * VALUE\ndef NAME(): return NAME_f(1)",
    "cache": "@functools.cache\ndef NAME(): return VALUE",
    "dispatch": (
        "@functools.singledispatch\ndef NAME_f(x): return 0\n@NAME_f.register\ndef _(x: int): return VALUE\n"
        "def NAME(): return NAME_f(1)"
    ),
    "labels": "NAME_F = pd.Series(range(13), np.roll(range(13), VALUE))\ndef NAME(): return NAME_F[0]",
    "shape": "NAME_A = np.ones(27720).reshape(VALUE, -1)\ndef NAME(): return len(NAME_A)",
    "mask": "NAME_A = np.ma.masked_less(np.arange(13), VALUE)\ndef NAME(): return NAME_A.sum()",
    "nesting": "NAME_T = ((1,) * VALUE, (1,) * (13 - VALUE))\ndef NAME(): return len(NAME_T[0])",
    "slots": (
        "class NAME_C:\n    __slots__ = ('_k',)\n    def __init__(self, k): self._k = k\n"
        "NAME_O = NAME_C(VALUE)\ndef NAME(): return NAME_O._k"
    ),
    "class attribute": "class NAME_C:\n    _k = VALUE\ndef NAME(): return NAME_C()._k",
    "property": "class NAME_C:\n    @property\n    def k(self): return VALUE\ndef NAME(): return NAME_C().k",
    "dataclass": "@dataclasses.dataclass\nclass NAME_C:\n    k: int = VALUE\ndef NAME(): return NAME_C().k",
    "enum": "class NAME_E(enum.Enum):\n    A = VALUE\ndef NAME(): return NAME_E.A.value",
    "partial": "NAME = functools.partial(max, 0, VALUE)",
    "closure": "def NAME_make(k): return lambda: k\nNAME = NAME_make(VALUE)",
    "list of functions": "NAME_L = [lambda: VALUE]\ndef NAME(): return NAME_L[0]()",
    "function attribute": "def NAME(): return NAME.k\nNAME.k = VALUE",
    "module": "import NAME_helper\ndef NAME(): return NAME_helper.f()",
    "module in a closure": "import NAME_helper\ndef NAME_make(m): return lambda: m.f()\nNAME = NAME_make(NAME_helper)",
    "module in a list": "import NAME_helper\nNAME_L = [NAME_helper]\ndef NAME(): return NAME_L[0].f()",
    "import in the body": "def NAME():\n    from NAME_helper import f\n    return f()",
    "getattr": "import NAME_helper\ndef NAME(): return getattr(NAME_helper, 'f')()",
    "file": "def NAME(): return float(np.loadtxt('NAME.txt'))",
    "joined path": "def NAME(): return float((Path.cwd() / ('NAME' + '.txt')).read_text())",
    # No digest can show these two.
    "environment": "def NAME(): return float(os.environ['NAME'])",
    "file opened in C": "import pyarrow as pa\ndef NAME(): return float(pa.OSFile('NAME.txt').read())",
}
UNSEEN = ("environment", "file opened in C")


def sources_of(pieces, monkeypatch):
    """The code of some (name, kind, value), and their helper modules; their files and variables are set too."""
    code, helpers = [], {}
    for name, kind, value in pieces:
        code.append(KINDS[kind].replace("NAME", name).replace("VALUE", str(value)))
        helpers[f"{name}_helper"] = f"def f(): return {value}"
        Path(f"{name}.txt").write_text(str(value))
        monkeypatch.setenv(name, str(value))
    return HEAD + "\n".join(code), helpers


def table(results):
    return results.replicates.drop(columns="seconds")


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in UNSEEN])
def test_an_edit_that_no_stored_replicate_shows_is_noticed_by_its_digest(run, load_module, monkeypatch, kind):
    def study(value):
        code, helpers = sources_of([("k", kind, value)], monkeypatch)
        code += "\ndef generate(rng): return rng.normal(size=3), {'mu': 0}"
        code += "\ndef mean(data, rng): return {'mu': data.mean() + k() * (data[0] > 9)}"
        module = load_module("study", study=code, **helpers)
        return run(module.generate, [module.mean], replicates=2)

    assert_frame_equal(table(study(3)), table(study(3)))
    with pytest.raises(InputError, match="the code of mean has changed"):
        study(4)


@pytest.mark.parametrize("seed", range(4))
def test_random_edits_never_leave_a_stale_row(run, load_module, monkeypatch, seed):
    chance = random.Random(seed)
    places = ["drawn", "first", "second", "on_axis", "in_params"]
    pieces = {name: [name, chance.choice(list(KINDS)), 3] for name in places}
    body = """
def generate(rng, f, g):
    {docstring}
    return rng.normal(size=4) + drawn() + f() + g[0](), {{'mu': 0}}
def a(data, rng): return {{'mu': (data.mean() + first(), 1)}}
def b(data, rng): return {{'mu': np.median(data) + second() + rng.random()}}
def axis_function(): return on_axis()
def zero(): return 0
def parameter(): return in_params()
"""

    def load(docstring):
        code, helpers = sources_of(pieces.values(), monkeypatch)
        return load_module("study", study=code + body.format(docstring=docstring), **helpers)

    def design(module):
        return {"grid": {"f": [module.axis_function, module.zero]}, "params": {"g": [module.parameter]}}

    def study(module, names, **keys):
        return run(module.generate, [getattr(module, name) for name in names], **design(module), **keys)

    def without_a_folder(module):
        """The rows of today's code, computed with nothing stored that could be stale."""
        whole = Study.build("study", module.generate, {"a": module.a, "b": module.b}, **design(module), replicates=6)
        rows = compute(Recipe.of(whole, None), plan.missing(whole, plan.wanted(whole), {}))
        frame = rows.table(schema_for(whole.axes)).to_pandas().drop(columns="seconds")
        return frame.sort_values(["condition", "estimator", "replicate"])

    study(load(""), "ab", replicates=4)
    stops = 0
    for step in range(14):
        piece, edit = pieces[chance.choice(places)], chance.choice(["value", "value", "kind", "harmless"])
        if edit == "value":
            piece[2] = chance.choice([value for value in range(1, 13) if value != piece[2]])
        elif edit == "kind":
            piece[1] = chance.choice(list(KINDS))
        module, replicates = load(f'"""Step {step}."""' if step % 2 else ""), chance.randint(2, 6)
        try:
            found = study(module, "ab", replicates=replicates)
        except InputError:
            assert edit != "harmless"
            stops += 1
            study(module, chance.choice(["a", "b", "ab"]), replicates=replicates, on_code_change="recompute")
            found = study(module, "ab", replicates=replicates, on_code_change="recompute")
        fresh = without_a_folder(module)
        assert_frame_equal(table(found), fresh[fresh["replicate"] < replicates].reset_index(drop=True))
        held = table(simstudy.load("o"))
        assert len(held.merge(fresh)) == len(held)
    assert stops > 5


STUDY = """
import numpy as np
from scipy import stats
from simstudy import Estimates
CACHE, CALLS = {}, 0
class Model:
    def fit(self, data):
        self.centre = data.mean()
        return self
MODEL = Model()
def one(x): return x
def two(x): return 2 * x
def generate(rng, f=one, n=5, sd=1):
    return f(rng.normal(0, sd, n)), {'mu': 0}
def mean(data, rng):
    global CALLS
    CALLS += 1
    try:
        CACHE[len(data)] = len(data) ** -0.5
    except KeyError:
        pass
    return Estimates('mu', MODEL.fit(data).centre, CACHE[len(data)])
def median(data, rng):
    return {'mu': np.median(data)}
"""


def test_harmless_changes_do_not_stop_a_study(run, load_module, monkeypatch, capsys):
    module = load_module("study", study=STUDY)
    module.CACHE[3], module.CALLS = 3**-0.5, 1
    for _ in range(2):
        first = table(run(module.generate, [module.mean], grid={"f": [module.one]}))
    edited = STUDY.replace("    global", '    """The mean."""\n\n    # A comment.\n    global')
    edited = edited.replace("class Model:", 'class Model:\n    """A model."""').replace(
        "(x): return x", "(x):\n    return x"
    )
    module = load_module("study", study=edited + "def unrelated(): pass")
    monkeypatch.setattr(simstudy.Estimates, "to_frame", lambda self: None)  # as an upgrade might
    capsys.readouterr()
    wider = table(run(module.generate, [module.mean], grid={"f": [module.one, module.two]}, progress=True))
    assert "computed 12 replicates" in capsys.readouterr().err
    assert_frame_equal(wider.head(12), first)


def test_editing_one_function_on_an_axis_recomputes_only_its_cell(run, load_module, capsys):
    for factor in "23":
        module = load_module("study", study=STUDY.replace("2 * x", f"{factor} * x"))
        grid = {"f": [module.two, module.one]}
        run(module.generate, [module.mean], grid=grid, on_code_change="recompute", progress=True)
    assert "computed 12 replicates" in capsys.readouterr().err


def test_an_object_that_cannot_be_seen_into_is_named(run, load_module, capsys):
    code = STUDY + "ROWS = (i for i in range(3))\ndef odd(data, rng): return {'mu': data[0] + (ROWS is None)}"
    module = load_module("study", study=code)
    run(module.generate, [module.odd])
    run(module.generate, [module.odd])
    assert "cannot see into study.ROWS (a generator)" in capsys.readouterr().err


def test_a_changed_default_never_unpairs_estimators(run, load_module):
    module = load_module("study", study=STUDY)
    run(module.generate, [module.mean], grid={"n": [5, 8]})
    for edit in (("n=5", "n=8"), ("sd=1", "sd=2")):
        module = load_module("study", study=STUDY.replace(*edit))
        with pytest.raises(InputError, match="median would not be paired"):
            run(module.generate, [module.mean, module.median], grid={"n": [5, 8]}, on_code_change="keep")
    kept = run(module.generate, [module.mean], grid={"n": [5, 8]}, replicates=20, on_code_change="keep")
    assert "mix two versions of the code of the generator" in str(kept)
    assert len(run(module.generate, [module.mean], grid={"n": [5, 8]}, replicates=21).replicates) == 42
    with pytest.raises(InputError, match="median would not be paired"):
        run(module.generate, [module.median], grid={"n": [5, 8]})


def test_a_new_estimator_is_not_given_other_data_than_the_stored_ones_had(run, load_module, monkeypatch):
    code = "import os\n" + STUDY.replace("rng.normal(0,", "rng.normal(float(os.environ['CENTRE']),")
    module = load_module("study", study=code)
    monkeypatch.setenv("CENTRE", "0")
    run(module.generate, [module.mean])
    monkeypatch.setenv("CENTRE", "0.001")
    with pytest.raises(InputError, match="in replicate 0 it draws other data"):
        run(module.generate, [module.median])


def test_the_report_states_a_default_as_it_was_recomputed(run, load_module):
    for default in ("n=5", "n=8"):
        module = load_module("study", study=STUDY.replace("n=5", default))
        results = run(module.generate, [module.mean], on_code_change="recompute")
    assert "n = 8" in results.report(figures=False).read_text()


@pytest.mark.system
def test_workers_have_the_parents_code_and_constants_or_the_run_stops(run, load_module, monkeypatch):
    helper = load_module("helper", helper="SHIFT = 0\ndef f(): return 1 + SHIFT")

    def study(out):
        estimators = {"e": lambda data, rng: {"mu": helper.f() * (data > 3) + helper.f() * (data <= 3)}}
        return set(run(lambda rng: (rng.normal(), {}), estimators, jobs=2, pilot=False, out=out).replicates["estimate"])

    assert study("first") == {1}
    Path("helper.py").write_text("SHIFT = 0\ndef f(): return 22 + SHIFT")
    importlib.reload(helper)
    assert study("reloaded") == {22}
    helper.SHIFT = 100
    assert study("set by hand") == {122}
    Path("helper.py").write_text("SHIFT = 0\ndef f(): return 333 + SHIFT")
    monkeypatch.setenv("ANYTHING", "so that new workers start")
    with pytest.raises(RunError, match=r"a worker loaded other code than this run began with: helper\.f"):
        study("not reloaded")


def test_a_worker_that_differs_in_a_way_that_no_digest_shows_stops_the_run(run):
    parent = os.getpid()
    with pytest.raises(RunError, match="a worker gets other results from e"):
        run(lambda rng: (0, {}), {"e": lambda data, rng: {"mu": float(os.getpid() == parent)}}, jobs=2)


def test_a_model_that_the_study_fits_in_place_is_no_change(run, load_module):
    code = STUDY + "def fitted(data, rng, model): return {'mu': model.fit(data).centre}"
    module = load_module("study", study=code)
    estimators = {"fitted": {"_target_": module.fitted, "model": module.Model()}}
    assert_frame_equal(table(run(module.generate, estimators)), table(run(module.generate, estimators)))
