"""A plan in other years, against hand calculations."""

import pandas as pd
import pytest
from own_years.made_up import WIND, year

import dunkelflaute


def with_shedding_in_kw(network):
    """As in PyPSA-Eur: 30 MW at 1,000 EUR/MWh."""
    network.add(
        "Generator", "DE0 0 load", bus="DE0 0", carrier="load", sign=1e-3, p_nom=30e3, marginal_cost=1.0
    )
    network.generators.loc[WIND[1], ["p_nom_extendable", "p_nom"]] = False, 1e4
    return network


@pytest.mark.long
def test_a_plan_for_years_is_served_sheds_or_fails(tmp_path, capfd):
    winds = {"=planned": [0.5, 0.5], "calm": [0.5, 0.4], "still": [0.5, 0.1]}
    years = {name: with_shedding_in_kw(year("2001-01-01", wind)) for name, wind in winds.items()}
    dunkelflaute.solve([years["=planned"]], dunkelflaute.Uncertainty(risk="worst")).write(tmp_path)
    table = dunkelflaute.replay(tmp_path, years)
    assert not capfd.readouterr().out  # no solver has greeted

    # 200 MW of wind leave 20 MW unserved for a day at 0.4, and 80 MW at 0.1.
    assert table.status.tolist() == ["dispatched", "dispatched", "infeasible"]
    assert table.total_cost[:2].tolist() == pytest.approx([200_000, 200_000 + 480 * 1000])
    assert table.iloc[1, 4:7].tolist() == pytest.approx([480, 5, 24])
    assert table.iloc[2, 3:7].isna().all()
    written = pd.read_csv(tmp_path / "replay.csv")
    assert written.year.tolist() == ["'=planned", "calm", "still"]
    assert ",".join(written) == (
        "scenario,year,status,total_cost,energy_not_served_mwh,energy_not_served_percent,"
        "hours_with_shedding,weather,format_version"
    )

    with pytest.raises(dunkelflaute.InputError, match=r"network\.nc .* lacks the Generator 'DE0 0 load'"):
        dunkelflaute.replay(tmp_path, year("2001-01-01", [0.5, 0.5]))
    assert pd.read_csv(tmp_path / "replay.csv").equals(written)
