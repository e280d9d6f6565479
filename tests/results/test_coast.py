"""Coastlines under the maps of networks that bring no outlines."""

import pandas as pd
import pytest
import shapely

from dunkelflaute._figures import coast
from dunkelflaute._figures.atlas import Atlas, project, projection


def at(*places):
    return pd.DataFrame(places, columns=["x", "y"], dtype=float)


@pytest.mark.parametrize(
    ("towns", "sea"),
    [
        (at((13.4, 52.5), (-1.9, 52.5)), (3, 55)),
        (at((175.3, -37.8), (149.1, -35.3)), (160, -38)),
        (at((-105, 39.7), (13.4, 52.5), (116.4, 39.9)), (-30, 40)),
    ],
    ids=["North Sea", "Tasman Sea", "Atlantic"],
)
def test_towns_lie_on_land_and_the_sea_between_them_does_not(towns, sea):
    crs, places = projection(towns), pd.concat([towns, at(sea)])
    points = shapely.points(project(places.x, places.y, crs))
    assert shapely.intersects(coast.land_around(towns, crs), points).tolist() == [True] * len(towns) + [False]


@pytest.mark.parametrize("sketch", [at((1, 1), (2, 1), (1, 2)), at((500, 100), (700, 300))])
def test_a_sketch_gets_no_coast(sketch):
    assert coast.land_around(sketch, projection(sketch)) is None


def test_a_nodes_area_ends_at_the_coast_and_the_source_is_credited(scenarios):
    atlas = Atlas(scenarios[0])
    north_sea = shapely.Point(atlas.project(pd.Series([4.0]), pd.Series([54.0]))[0])
    assert not atlas.cells.intersects(north_sea).any()
    assert shapely.intersects(atlas.cells.to_numpy(), shapely.points(atlas.points)).all()
    assert "Natural Earth" in atlas.note
