"""What years are called."""

import pandas as pd
import pytest
from solver.years.towns import town

from dunkelflaute import InputError
from dunkelflaute._cli import main
from dunkelflaute._solver.years.names import named_years


@pytest.mark.parametrize(
    ("files", "names"),
    [
        ("a/2001.nc b/2002", "2001 2002"),
        ("runs/2001/networks/base.nc runs/2002/networks/base.nc", "2001 2002"),
        ("dry/2001/n.nc dry/2002/n.nc wet/2001/n.nc", "dry/2001 dry/2002 wet/2001"),
        ("a/x.nc b/x.nc a/y.nc 2003.nc", "a/x b/x a/y 2003"),
        ("a/n.nc a/b/n.nc", "a a/b"),
        ("a/n.nc a/../b/n", "a b"),
    ],
)
def test_files_of_one_name_go_by_their_folders(files, names):
    assert named_years(files.split()) == dict(zip(names.split(), files.split(), strict=True))


def test_one_file_is_not_two_years():
    with pytest.raises(InputError, match="'n' is given twice"):
        named_years(["a/n.nc", "b/../a/n.nc"])


def test_the_folders_name_the_years_of_a_plan_and_its_replay(tmp_path):
    files, out = [str(tmp_path / name / "base.nc") for name in ("windy", "calm")], tmp_path / "plan"
    for name, wind in (("windy", 0.5), ("calm", 0.25)):
        (tmp_path / name).mkdir()
        town([wind, wind]).export_to_netcdf(tmp_path / name / "base.nc")
    main(["solve", *files, "--risk", "worst", "--out", str(out)])
    main(["replay", str(out), *files])
    for table in (pd.read_csv(out / "years.csv"), pd.read_csv(out / "replay.csv")):
        assert table.year.tolist() == ["windy", "calm"]
        assert table.total_cost.tolist() == pytest.approx([1000 * 100 / 0.25] * 2)
