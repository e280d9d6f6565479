"""Both tutorials, run as they are printed. Another solver may find another plan within the gap, so numbers may move."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

pytestmark = pytest.mark.long

TUTORIALS = Path(__file__).resolve().parents[2] / "docs/tutorials"
NUMBER = r"\d+(?:\.\d+)?"


def wording(text):
    return " ".join(re.sub(NUMBER, "#", text).split())


def numbers(text, unit=""):
    return [float(number) for number in re.findall(f"({NUMBER}){unit}", text)]


def test_the_papers_study(tmp_path):
    page = (TUTORIALS / "first-study.md").read_text(encoding="utf-8")
    blocks = re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL)
    script = "".join(
        code if kind == "sh" else f"cat > calm.yaml <<END\n{code}END\n"
        for kind, code in blocks
        if kind != "text"
    )
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    run = subprocess.run(
        ["bash", "-ec", script],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert run.returncode == 0, run.stdout

    rounds, closing, totals = (code for kind, code in blocks if kind == "text")
    for line in [rounds.splitlines()[0], *closing.splitlines(), *totals.splitlines()]:
        assert wording(line) in wording(run.stdout)
    summary = pd.read_csv(tmp_path / "my-study/results/aro6/summary.csv", index_col="metric").value
    found = summary[["total_cost", "lower_bound", "upper_bound"]].astype(float) / 1e9
    assert numbers(closing, " bn EUR") == pytest.approx(found.tolist(), rel=0.02)
    assert numbers(totals, ",EUR") == pytest.approx(numbers(run.stdout, ",EUR"), rel=0.01)
    assert "synthetic" in (tmp_path / "my-study/report.html").read_text(encoding="utf-8")


def test_the_notebook(tmp_path):
    cells = json.loads((TUTORIALS / "own-networks.ipynb").read_text(encoding="utf-8"))["cells"]
    cells = [cell for cell in cells if cell["cell_type"] == "code"]
    run = subprocess.run(
        [sys.executable, "-c", "\nprint('\\f')\n".join("".join(cell["source"]) for cell in cells)],
        cwd=tmp_path,
        env=os.environ | {"MPLBACKEND": "agg"},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr

    printed = [text for text in run.stdout.split("\f") if text.strip()]
    stored = ["".join(output["text"]) for cell in cells for output in cell["outputs"] if "text" in output]
    assert list(map(wording, printed)) == list(map(wording, stored))
    # Costs are proven to the gap. What is shed in other conditions also depends on the mix of the plan.
    for found, shown, tolerance in zip(printed, stored, [0.01, 0.1, 0.3, 0.3], strict=True):
        assert numbers(found) == pytest.approx(numbers(shown), rel=tolerance, abs=10 * (tolerance > 0.1))
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "synthetic" in page and "LOLE" in page
