import os
import subprocess
import sys

INNER = "from simstudy.data.kernels import kernel\n\n\n@kernel\ndef inner():\n    return {}\n"
OUTER = "from inner import inner, kernel\n\n\n@kernel\ndef outer():\n    return inner()\n"
CALL = "from outer import outer; print(outer(), sum(outer.stats.cache_hits.values()))"


def test_a_kernel_is_compiled_once_and_again_when_one_that_it_calls_is_edited(tmp_path):
    (tmp_path / "outer.py").write_text(OUTER)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    answers = []
    for value in (1, 1, 2):
        (tmp_path / "inner.py").write_text(INNER.format(value))
        answers.append(subprocess.check_output([sys.executable, "-c", CALL], cwd=tmp_path, env=environment).split())
    assert answers == [[b"1", b"0"], [b"1", b"1"], [b"2", b"0"]]
