import os
import subprocess
import sys
from pathlib import Path

from tests.skips import summary


def run(folder, **environment):
    (folder / "test_one.py").write_text("import pytest\ndef test_a(): pytest.skip('get the data')\ndef test_b(): pass")
    (folder / "test_all.py").write_text("import pytest\npytest.skip('get the server', allow_module_level=True)")
    environment |= {"PYTHONPATH": str(Path(__file__).parents[1]), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    return subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "tests.skips", "--continue-on-collection-errors"],
        cwd=folder,
        env=os.environ | {"ROTORCALL_SKIPS": str(folder)} | environment,
        capture_output=True,
        text=True,
    )


def test_the_skips_of_several_processes_are_listed_once_by_their_reason(tmp_path):
    assert summary(tmp_path) == "Nothing was skipped."
    assert [run(tmp_path, CI="").returncode for _ in range(2)] == [0, 0]
    assert summary(tmp_path).splitlines() == [
        "Skipped 2: get the data",
        "    test_one.py (2)",
        "Skipped 2: get the server",
        "    test_all.py (2)",
    ]


def test_in_ci_a_skipped_test_or_file_fails(tmp_path):
    done = run(tmp_path, CI="true")
    assert done.returncode == 1
    assert "1 failed, 1 passed, 1 error" in done.stdout
