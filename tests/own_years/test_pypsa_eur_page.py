"""The commands of docs/how-to/pypsa-eur.md, as they stand there."""

import glob
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from own_years.made_up import year

from dunkelflaute._cli import main

PAGE = Path(__file__).resolve().parents[2] / "docs/how-to/pypsa-eur.md"


@pytest.mark.slow
def test_the_page_leads_from_years_to_a_report(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    Path("years").mkdir()
    for name, wind, demand in (("2001", 0.75, 80.0), ("2002", 0.25, 120.0)):
        year(f"{name}-01-01", [wind] * 28, demand).export_to_netcdf(f"years/{name}.nc")
    commands = [
        shlex.split(line) for line in re.findall(r"^dunkelflaute (.*)", PAGE.read_text(), re.MULTILINE)
    ]
    assert [command[0] for command in commands] == ["case", "solve", "solve", "replay", "report"]
    for command in commands:
        main([path for word in command for path in (sorted(glob.glob(word)) if "*" in word else [word])])

    # Mean demand is 100 MW in each country. Wind is 0.5 as a mean, and 0.25 in an event.
    for plan, megawatts in (("normal", 400), ("robust", 800)):
        summary = pd.read_csv(f"results/{plan}/summary.csv", index_col="metric").value
        assert float(summary["total_cost"]) == pytest.approx(megawatts * 1000)
    replay, shed = pd.read_csv("results/robust/replay.csv"), 2 * (120 - 100) * 28 * 24
    assert replay.energy_not_served_mwh.tolist() == pytest.approx([0, shed], abs=1e-3)
    assert replay.total_cost.tolist() == pytest.approx([800_000, 800_000 + 3000 * shed])
    printed = capfd.readouterr()
    assert printed.out.endswith(Path("results/robust/replay.csv").read_text())
    assert "It sheds most in 2002: 16.67 % of demand" in printed.err
    assert "2002" in Path("report.html").read_text(encoding="utf-8")
