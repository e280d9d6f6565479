"""The examples of docs/how-to/own-data.md, run as they are printed."""

import re
from pathlib import Path

import pandas as pd
import pypsa
import pytest
import yaml

PAGE = (Path(__file__).parents[2] / "docs/how-to/own-data.md").read_text(encoding="utf-8")


@pytest.fixture
def example(build, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("inputs/grid").mkdir(parents=True)

    def run(title):
        section = PAGE.split(f"\n## {title}\n")[1].split("\n## ")[0]
        for name, text in re.findall(r"`(\S+)`\n```csv\n(.*?)```", section, re.S):
            Path(name).write_text(text)
        for code in re.findall(r"```python\n(.*?)```", section, re.S):
            exec(code, {})
        return build(
            time={"step_hours": 4}, **yaml.safe_load(re.search(r"```yaml\n(.*?)```", section, re.S)[1])
        )

    return run


def test_regions(example):
    buses = example("Weather regions").buses
    assert buses.weather_region[["DE0", "DK1", "NL0 H2"]].tolist() == ["Inland", "North Sea", "North Sea"]


@pytest.mark.long
def test_demand(example):
    load = example("Demand").loads_t.p_set
    assert load.DE0.iloc[:6].tolist() == [60e3, 60e3, 80e3, 80e3, 80e3, 60e3]
    assert load[["DK0", "DK1", "NL0"]].mean().tolist() == pytest.approx([3000, 2000, 15000])


def test_costs(example):
    n = example("Costs")
    assert n.generators.loc["DE0 solar", ["capital_cost", "fom_cost"]].tolist() == pytest.approx(
        [19515.43, 6000]
    )
    assert n.generators.capital_cost["DE0 onwind"] == pytest.approx(93138.36)
    assert n.stores.loc["DE0 H2", ["capital_cost", "fom_cost"]].tolist() == pytest.approx([177.6549, 20])
    assert n.links.loc["DE0 electrolyser", ["efficiency", "fom_cost"]].tolist() == [0.65, 14000]
    assert (n.lines.capital_cost / n.lines.length).tolist() == pytest.approx([59.81538] * 2)


def test_plants(example, default_case):
    n = example("Existing plants")
    plants = n.generators[["p_nom", "p_max_pu"]]
    assert plants.loc[["DK1 biomass", "DK0 biomass"]].to_numpy().tolist() == [[800, 0.9], [500, 1]]
    assert (plants.p_nom["DE0 ror"], n.generators_t.p_max_pu["DE0 ror"].mean()) == pytest.approx((4000, 0.55))
    assert "NL0 nuclear" not in plants.index
    untouched = ["NL0 biomass", "DE0 reservoir"]
    assert plants.loc[untouched].equals(default_case.generators.loc[untouched, ["p_nom", "p_max_pu"]])


def test_grid(example):
    n = example("A grid")
    assert n.lines.loc["Spine", ["bus0", "bus1", "s_nom", "x", "length"]].tolist() == [
        "North",
        "South",
        12000,
        20,
        600,
    ]
    assert n.links.loc["Cable", ["p_nom", "p_min_pu", "carrier"]].tolist() == [700, -1, "DC"]
    assert (n.loads_t.p_set[["North", "South"]].sum() * 4 / 1e6).tolist() == pytest.approx(
        [481 * 0.4, 481 * 0.6]
    )
    assert "North offwind" in n.generators.index and "South offwind" not in n.generators.index


@pytest.mark.long
def test_pypsa_eur(example):
    eur = pypsa.Network()
    eur.set_snapshots(pd.date_range("2013-01-01", periods=2, freq="h"))
    nodes = ["DE0 0", "DE0 1", "DK0 0", "DK1 0", "NL0 0"]
    places = {"x": [10, 10, 9.3, 12, 5.3], "y": [53, 49, 56, 55.5, 52.2]}
    eur.add("Bus", nodes, v_nom=380, carrier="AC", country=[node[:2] for node in nodes], **places)
    eur.add("Bus", "DE0 0 H2", carrier="H2")
    kind = {"type": "Al/St 240/40 4-bundle 380.0", "num_parallel": 2, "length": 400, "s_max_pu": 0.5}
    eur.add("Line", ["0", "1", "2"], bus0="DE0 0", bus1=["DE0 1", "DK0 0", "NL0 0"], s_nom=3396, **kind)
    cable = {"p_nom": 600, "efficiency": 0.97, "carrier": "DC"}
    eur.add("Link", "cable", bus0="DK1 0", bus1="DE0 0", length=300, reversed=False, **cable)
    eur.add("Link", "cable-reversed", bus0="DE0 0", bus1="DK1 0", reversed=True, **cable)
    eur.add("Link", "planned", bus0="DK0 0", bus1="NL0 0", p_nom=0, carrier="DC")
    eur.add("Link", "DE0 0 H2 Electrolysis", bus0="DE0 0", bus1="DE0 0 H2", p_nom=5)
    eur.add(
        "Load", nodes, bus=nodes, p_set=pd.DataFrame([[1, 5, 1, 1, 1], [3, 7, 1, 1, 1]], eur.snapshots, nodes)
    )
    eur.add("Generator", "DE0 0 coal", bus="DE0 0", p_nom=1000, carrier="coal")
    eur.export_to_netcdf("inputs/base_s_5_elec.nc")

    n = example("A network from PyPSA-Eur")
    eur.calculate_dependent_values()
    assert n.buses.index[n.buses.carrier == "AC"].tolist() == nodes
    assert n.lines.x.tolist() == pytest.approx(eur.lines.x.tolist())
    assert n.links[n.links.carrier == "DC"][["p_nom", "p_min_pu", "efficiency"]].to_numpy().tolist() == [
        [600, -1, 1]
    ]
    assert n.loads_t.p_set["DE0 1"].sum() == pytest.approx(3 * n.loads_t.p_set["DE0 0"].sum())
    assert "coal" not in n.carriers.index
