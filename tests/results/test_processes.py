"""Drawing side by side."""

import os
import signal
import subprocess
import sys

import pytest

from dunkelflaute import InputError
from dunkelflaute._figures.processes import side_by_side


@pytest.mark.parametrize("processes", [1, 2])
def test_answers_keep_their_order_and_tasks_need_not_be_pickled(processes):
    numbers = {"a": (number for number in range(3)), "b": iter([4, 5])}
    tasks = [lambda name=name: (sum(numbers[name]), os.getpid()) for name in "ba"]

    sums, workers = zip(*side_by_side(tasks, processes), strict=True)

    assert sums == (9, 3)
    assert (os.getpid() not in workers) == (processes > 1 and sys.platform == "linux")


def test_an_error_reaches_the_caller_with_its_message():
    def fail():
        raise InputError("costs.csv: no rows")

    with pytest.raises(InputError, match=r"costs\.csv: no rows"):
        side_by_side([lambda: 1, fail], 2)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux draws in several processes")
def test_no_process_outlives_a_killed_job():
    job = """
import os, signal
from dunkelflaute._figures.processes import side_by_side
side_by_side([lambda: os.kill(os.getppid(), signal.SIGKILL)], 2)
"""
    # The output ends only once every process that holds it has ended.
    ended = subprocess.run([sys.executable, "-c", job], capture_output=True, timeout=60, check=False)

    assert ended.returncode == -signal.SIGKILL
