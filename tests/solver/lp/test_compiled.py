"""The cache of compiled code, in a copy of the folder that each test may change."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from dunkelflaute._solver.lp import compiled

LP = Path(compiled.__file__).parent
PART = "from dunkelflaute._solver.lp.compiled import inlined\n@inlined\ndef part(): return {}\n"
WHOLE = """
from dunkelflaute._solver.lp.compiled import compiled
from dunkelflaute._solver.lp.part import part
@compiled
def whole(): return part()
"""
RUN = """
import resource, sys
from dunkelflaute._solver.whole import whole
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[1]), resource.RLIM_INFINITY))
print(whole(), "cached" if whole.stats.cache_hits else "compiled")
"""


@pytest.fixture
def run(tmp_path):
    folder = tmp_path / "dunkelflaute/_solver/lp"
    folder.mkdir(parents=True)
    (tmp_path / "dunkelflaute/__init__.py").touch()
    for name in ("compiled.py", "digest.py"):
        shutil.copy(LP / name, folder)
    (folder.parent / "whole.py").write_text(WHOLE)

    def run(value, most_bytes=10**9):
        (folder / "part.py").write_text(PART.format(value))
        environment = os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", RUN, str(most_bytes)]
        return subprocess.run(command, env=environment, capture_output=True, text=True, check=True)

    return run


@pytest.mark.long
def test_a_change_in_inlined_code_renews_the_cache(run):
    assert [run(value).stdout for value in (1, 1, 2)] == ["1 compiled\n", "1 cached\n", "2 compiled\n"]


@pytest.mark.long
def test_a_full_disk_neither_ends_the_run_nor_brings_old_code_back(run):
    run(1)
    full = run(2, most_bytes=3000)  # Room for the index, and not for the code.
    assert full.stdout == "2 compiled\n" and "compiled code cannot be kept" in full.stderr
    assert run(2).stdout == "2 compiled\n"


def test_compiled_parts_are_shared_only_from_the_folder_that_every_cache_watches():
    """A cache also watches its own folder, so the simplex method may share parts within that."""
    for file in set(LP.parents[1].rglob("*.py")) - set(LP.glob("simplex/*.py")):
        text = file.read_text(encoding="utf-8")
        assert set(re.findall(r"lp\.simplex\b.*", text)) <= {"lp.simplex.series import Series"}, file
        shared = file.parent != LP and re.findall(
            r"^@(?:compiled|in_place|inlined)\ndef ([^_]\w*)", text, re.M
        )
        assert not shared, file
