import os
import shutil
import subprocess
import sys
from pathlib import Path

import lineclear

FILES = {
    "constant.py": "STEP = 1\n",
    "inner.py": """
from lineclear.constant import STEP
from lineclear.railway.compiled import kernel

@kernel
def inner(x):
    return x + STEP
""",
    "outer.py": """
from lineclear.inner import inner
from lineclear.railway.compiled import kernel

@kernel
def outer(x):
    return inner(x)
""",
}
CALL = "from lineclear.outer import outer; print(outer(10), len(outer.stats.cache_hits))"


def test_the_cache_follows_every_file_that_a_kernel_reaches_and_no_other(tmp_path):
    package = tmp_path / "lineclear"
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(lineclear.__file__).parent, package, ignore=ignore)
    for name, source in FILES.items():
        (package / name).write_text(source)

    def result_and_hits():
        env = os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        output = subprocess.check_output([sys.executable, "-B", "-c", CALL], cwd=tmp_path, env=env)
        return tuple(map(int, output.split()))

    assert result_and_hits() == (11, 0)
    (package / "precompile.py").write_text("# no kernel imports this\n")
    assert result_and_hits() == (11, 1)
    (package / "constant.py").write_text("STEP = 2\n")
    assert result_and_hits() == (12, 0)
    (package / "inner.py").write_text(FILES["inner.py"].replace("x + STEP", "x * STEP"))
    assert result_and_hits() == (20, 0)
    for index in tmp_path.glob("cache/**/*.nbi"):
        index.write_bytes(index.read_bytes().replace(b"numba.core.types", b"numba.gone.types"))
    assert result_and_hits() == (20, 0)
    assert result_and_hits() == (20, 1)
