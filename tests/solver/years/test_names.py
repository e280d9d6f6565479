"""What years are called."""

import pytest

from dunkelflaute import InputError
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
