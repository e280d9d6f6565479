import hashlib
import json
import logging
import os
import shlex
import signal
import time

import pandas as pd
import pypsa
import pytest

from dunkelflaute import SolverOptions, Uncertainty
from dunkelflaute._cli import _parser, main
from dunkelflaute._cli.flags import from_flags


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    """10 MW from wind at 100 EUR/MW, available at 0.5 and in an event at 0.25: 40 MW, for 4,000 EUR."""
    network = pypsa.Network(snapshots=pd.date_range("2050-01-01", periods=4, freq="h"))
    network.add("Bus", "a", weather_region="north")
    network.add("Load", "a", bus="a", p_set=10)
    wind = {"carrier": "onwind", "p_nom_extendable": True, "capital_cost": 100, "p_max_pu": [0.5] * 4}
    network.add("Generator", "wind", bus="a", **wind)
    network.add("Generator", "shedding", bus="a", p_nom=10, marginal_cost=10_000)
    network.generators_t["p_max_pu_low"] = network.generators_t.p_max_pu / 2
    path = tmp_path_factory.mktemp("cli") / "mon réseau.nc"
    network.export_to_netcdf(path)
    return path


def solve(case, out, *flags):
    main(
        [
            "solve",
            str(case),
            "--out",
            str(out),
            "--budget",
            "1",
            "--period-hours",
            "2",
            "--periods",
            "2",
            *flags,
        ]
    )


def failure(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        solve(*arguments)
    return stop.value.code, capsys.readouterr().err


def test_solve_writes_the_folder_and_prints_only_the_summary(case, tmp_path, capfd):
    solve(case, tmp_path / "é out", "--gap", "1e-6")
    printed = capfd.readouterr()
    assert printed.out == (tmp_path / "é out/summary.csv").read_text()
    header, *rows = (line for line in printed.err.splitlines() if line.startswith(("   ", "round", "proof")))
    assert rows[0].startswith("round  1 ") and rows[-1].startswith("proof")
    assert {row.index("4,000 EUR", 24) + len("4,000 EUR") for row in rows[-2:]} == {header.index("cost") + 4}
    assert "Total cost   4,000 EUR" in printed.err
    assert printed.err.endswith(f"The results are in {tmp_path / 'é out'}\n")
    summary = pd.read_csv(tmp_path / "é out/summary.csv", index_col="metric").value
    assert float(summary["total_cost"]) == pytest.approx(4000)
    record = json.loads((tmp_path / "é out/settings.json").read_text())
    assert record["inputs"] == {str(case): {"sha256": hashlib.sha256(case.read_bytes()).hexdigest()}}


@pytest.mark.long
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_solve_leaves_only_its_checkpoint_and_resumes(case, tmp_path, capsys, stop):
    def after_the_first_round(record):
        if record.getMessage().startswith("round"):
            logger.removeFilter(after_the_first_round)
            os.kill(os.getpid(), stop)
            time.sleep(2)
        return True

    signal.signal(
        signal.SIGINT, signal.default_int_handler
    )  # A job in the background starts with it ignored.
    logger = logging.getLogger("dunkelflaute")
    logger.addFilter(after_the_first_round)
    code, message = failure(capsys, case, tmp_path)
    assert (code, message.splitlines()[-1]) == (130, "Interrupted. Run the same command again to go on.")
    assert "upper bound" not in message  # it stopped before the proof
    assert os.listdir(tmp_path) == ["checkpoint.npz"]
    solve(case, tmp_path)
    assert "resuming from" in capsys.readouterr().err
    assert "checkpoint.npz" not in os.listdir(tmp_path)


def test_a_full_disk_leaves_no_result_and_one_message(case, tmp_path, capsys, monkeypatch):
    def half_written(self, path):
        path.write_bytes(b"\x89HDF")
        raise RuntimeError("NetCDF: HDF error")  # as netCDF4 does on a full disk

    monkeypatch.setattr(pypsa.Network, "export_to_netcdf", half_written)
    code, message = failure(capsys, case, tmp_path, "--quiet")
    assert code == 1
    assert message.endswith("Is the disk full?\n") and message.count("\n") == 1
    assert os.listdir(tmp_path) == ["checkpoint.npz"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--budget", "2"], "more than 1 weather region"),
        (["--budget", "-1"], "--budget: should be greater than or equal to 0"),
        (["--budget", "wind=1,wind=2"], "names a group twice"),
        (["--severities", "0.5"], "DEPTH:COST"),
        (["--solver", "higs"], "--solver: 'higs' is not a choice; did you mean 'highs'?"),
        (["--gap", "0,01"], "write decimals with a point"),
        (["--out", f"{__file__}/out"], "not a folder"),
    ],
)
def test_a_wrong_flag_gets_one_line_and_writes_nothing(case, tmp_path, capsys, flags, message):
    code, printed = failure(capsys, case, tmp_path / "out", *flags)
    assert code == 1
    assert message in printed and printed.count("\n") == 1
    assert os.listdir(tmp_path) == []


def test_the_results_never_overwrite_the_case(tmp_path, capsys):
    (tmp_path / "network.nc").touch()
    assert "would overwrite the case" in failure(capsys, tmp_path / "network.nc", tmp_path)[1]


def test_flags_reach_their_settings():
    arguments = _parser().parse_args(
        [
            "solve",
            "x",
            "--out",
            "y",
            "--budget",
            "sun=1,wind=2.5",
            "--groups",
            "sun=solar,wind=onwind+off*",
            "--window-start",
            "12-01",
            "--severities",
            "1:1,0.5:0.4",
            "--neighbours-only",
            "--budget-scope",
            "per_period",
            "--solver",
            "gurobi",
            "--threads",
            "1",
        ]
    )
    assert from_flags(Uncertainty, arguments) == Uncertainty(
        budget={"sun": 1, "wind": 2.5},
        groups={"sun": ["solar"], "wind": ["onwind", "off*"]},
        window_start="12-01",
        severities=[{"depth": 1, "cost": 1}, {"depth": 0.5, "cost": 0.4}],
        neighbours_only=True,
        budget_scope="per_period",
    )
    assert from_flags(SolverOptions, arguments) == SolverOptions(name="gurobi", threads=1)


def test_profile_prints_capacity_factors_in_utc(tmp_path, capsys):
    (tmp_path / "wind.csv").write_text("time;wind\n2019-01-01 01:00;12,5\n2019-01-01 02:00;25\n")
    main(["profile", str(tmp_path / "wind.csv"), "--capacity", "50", "--timezone", "Europe/Berlin"])
    assert capsys.readouterr().out.splitlines() == [
        *("time,wind", "2019-01-01 00:00:00,0.25", "2019-01-01 01:00:00,0.5")
    ]


COMMANDS = ["solve", "assess", "replay", "report", "case", "profile", "init"]


def help_of(capsys, *command):
    with pytest.raises(SystemExit):
        main([*command, "--help"])
    return capsys.readouterr().out


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_opens_with_examples_that_the_parser_accepts(capsys, command):
    text = help_of(capsys, *command.split())
    opening = text.partition("usage:")[0]
    examples = [shlex.split(line)[1:] for line in opening.splitlines() if line.startswith("  dunkelflaute")]
    assert text.startswith("example") and examples and "Unset" not in text
    for words in examples:
        assert _parser().parse_args(words).run.__name__ == f"run_{command or words[0]}"


def test_every_setting_of_solve_has_a_flag_under_its_method(capsys):
    parts = help_of(capsys, "solve").split("\n\nmethod ")[1:]
    for part, flags in zip(
        parts,
        (["--budget", "--periods"], ["--risk", "--max-unserved"], ["--max-lole", "--outages"]),
        strict=True,
    ):
        assert all(f"\n  {flag} " in part for flag in flags)
    given = vars(_parser().parse_args(["solve", "x", "--out", "y"]))
    assert {*Uncertainty.model_fields, *SolverOptions.model_fields} <= set(given)
