"""Running the real Snakemake on a copy of the project."""

import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd

from dunkelflaute._workflow import template

ROOT = Path(__file__).resolve().parents[2]


class Project:
    """A copy of the workflow and of the library, so that a test can edit either, with `tiny.yaml` in it.

    `config` holds for all its runs, and each run can add to it.
    """

    def __init__(self, folder, config="{}"):
        self.folder = folder
        template.init(folder)
        shutil.copytree(ROOT / "src", folder / "src", ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(ROOT / "tests/workflow/tiny.yaml", folder)
        (folder / "own.yaml").write_text(config, encoding="utf-8")
        (folder / template.STAMP).unlink()
        (folder / "venv").symlink_to(sys.prefix)  # so that the interpreter's path has the folder's name too
        self.python = folder / "venv" / Path(sys.executable).relative_to(sys.prefix)
        self.env = os.environ | {"PYTHONPATH": str(folder / "src"), "DUNKELFLAUTE_MIRROR": ""}

    def start(self, *arguments, config="{}"):
        (self.folder / "more.yaml").write_text(config, encoding="utf-8")
        return subprocess.Popen(
            [
                self.python,
                "-m",
                "snakemake",
                *arguments,
                "--configfile",
                "tiny.yaml",
                "own.yaml",
                "more.yaml",
            ],
            cwd=self.folder,
            env=self.env,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def run(self, *arguments, config="{}", succeeds=True):
        process = self.start(*arguments, config=config)
        try:
            output = process.communicate(timeout=1200)[0]
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
        assert (process.returncode == 0) == succeeds, output
        return output

    def would_run(self, *targets, config="{}"):
        """The rule of each job that Snakemake would start."""
        output = self.run("--dry-run", *targets, config=config)
        return sorted(re.findall(r"^(?:local)?rule (\w+):", output, re.MULTILINE))

    def summary(self, scenario):
        return pd.read_csv(self.folder / f"results/{scenario}/summary.csv", index_col="metric").value
