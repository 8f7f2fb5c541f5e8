import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

INNER = "from simstudy.data.kernels import kernel\n\n\n@kernel\ndef inner():\n    return {}\n"
OUTER = "from inner import inner, kernel\n\n\n@kernel\ndef outer():\n    return inner()\n"
CALL = "from outer import outer; print(outer(), sum(outer.stats.cache_hits.values()))"


@pytest.mark.system
def test_a_kernel_is_compiled_once_for_each_processor_and_again_when_one_that_it_calls_is_edited(tmp_path, monkeypatch):
    (tmp_path / "outer.py").write_text(OUTER)
    (tmp_path / "inner.py").write_text(INNER.format(1))
    # Each waits until the other has imported the kernel too.
    meet = (
        "import glob, os, time, outer\nopen(f'{os.getpid()}.ready', 'w').close()\n"
        "while len(glob.glob('*.ready')) < 2: time.sleep(0.01)\n"
    )
    with ThreadPoolExecutor() as pool:
        assert sorted(pool.map(call, [tmp_path] * 2, [meet] * 2)) == [[b"1", b"0"], [b"1", b"1"]]
    before = {path: path.read_bytes() for path in (tmp_path / "cache").rglob("*.nb?")}
    with monkeypatch.context() as patch:
        patch.setenv("NUMBA_CPU_NAME", "generic")
        assert call(tmp_path) == [b"1", b"0"]
    assert before == {path: path.read_bytes() for path in before}
    assert len(list((tmp_path / "cache").rglob("*.nb?"))) == 2 * len(before)
    (tmp_path / "inner.py").write_text(INNER.format(2))
    assert call(tmp_path) == [b"2", b"0"]


def call(folder, before=""):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    return subprocess.check_output([sys.executable, "-c", before + CALL], cwd=folder, env=environment).split()


@pytest.mark.system
def test_a_broken_or_full_cache_only_costs_compiling(tmp_path):
    (tmp_path / "outer.py").write_text(OUTER)
    (tmp_path / "inner.py").write_text(INNER.format(1))
    full = "import os\ndef full(*_): raise OSError(28, 'No space left on device')\nos.replace = full\n"
    assert call(tmp_path, full) == [b"1", b"0"]
    call(tmp_path)
    for path in (tmp_path / "cache").rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:30])
    assert [call(tmp_path), call(tmp_path)] == [[b"1", b"0"], [b"1", b"1"]]


@pytest.mark.system
def test_a_kernel_is_compiled_again_when_another_modules_constant_is_edited(tmp_path):
    (tmp_path / "outer.py").write_text(OUTER.replace("inner()", "inner.WEIGHTS[0]").replace(
        "from inner import inner, kernel", "import inner\nfrom simstudy.data.kernels import kernel"))  # fmt: skip
    for value in (1, 2):
        (tmp_path / "inner.py").write_text(f"WEIGHTS = ({value}, 0)")
        assert call(tmp_path)[0] == str(value).encode()
