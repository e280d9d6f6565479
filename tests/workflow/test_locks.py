"""Which of Snakemake's locks a new run may release."""

import pytest

from dunkelflaute._workflow.start import release_stale_locks


@pytest.mark.parametrize("other", ["a run on this host", "another host"])
def test_locks_that_may_be_in_use_are_left_alone(tmp_path, other):
    if other == "another host":
        (tmp_path / "hosts").mkdir()
        (tmp_path / "hosts/login-2").touch()
    else:
        release_stale_locks(tmp_path)
    (tmp_path / "locks").mkdir()
    (tmp_path / "locks/0.output.lock").touch()
    release_stale_locks(tmp_path)
    assert (tmp_path / "locks/0.output.lock").exists()
