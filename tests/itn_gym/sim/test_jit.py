"""Compiling and caching kernels."""

import os
import subprocess
import sys

SCRIPT = """
import sys, tempfile
from itn_gym.sim.jit import Entry

if "read-only" in sys.argv:
    # numba tries each folder with a temporary file. Permissions would not stop root.
    def refuse(*arguments, **keywords):
        raise PermissionError
    tempfile.TemporaryFile = refuse

@Entry
def double(x):
    return 2 * x

print(double(21))
"""


def run(folder, *words):
    if not (script := folder / "script.py").exists():
        script.write_text(SCRIPT)
    variables = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    command = [sys.executable, script, *words]
    result = subprocess.run(command, capture_output=True, text=True, check=True, env=variables)
    assert result.stdout == "42\n"
    return result.stderr


def test_a_compile_is_announced_and_happens_again_when_a_neighbouring_file_changes(tmp_path):
    assert "compiling" in run(tmp_path)
    assert run(tmp_path) == ""
    (tmp_path / "kernels.py").write_text("changed = True")
    assert "compiling" in run(tmp_path)


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    assert "set NUMBA_CACHE_DIR" in run(tmp_path, "read-only")
    assert not list(tmp_path.rglob("*.nbc"))
