"""The code on docs/how-to/python.md."""

import re
from pathlib import Path

import pytest


@pytest.mark.slow
def test_the_page_runs(shared, tmp_path, monkeypatch):
    (example,) = shared.glob("data/PyPSA/PyPSA/*/examples/networks/model-energy/*.nc")
    (tmp_path / example.name).symlink_to(example)
    page = (Path(__file__).parents[2] / "docs/how-to/python.md").read_text()
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    result = names["result"]
    assert result.summary["proven_gap"] <= 0.002
    assert sorted(result.worst_case.group) == ["solar", "wind"]
    assert names["calm"].objective < result.summary["total_cost"]
    assert (tmp_path / "results/model-energy/summary.csv").exists()
