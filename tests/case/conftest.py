import json
from pathlib import Path

import numpy as np
import pypsa
import pytest
import xarray as xr
from geopandas import read_file

from dunkelflaute._case import settings as case_settings
from dunkelflaute._case import steps as case_steps
from dunkelflaute._grid import settings as grid_settings
from dunkelflaute._grid import steps as grid_steps

DATA = Path(__file__).parents[2] / "data"


class Builder:
    """Runs the steps from a config, with weather whose every value a test can work out."""

    def __init__(self, folder, grids):
        self.folder, self.grids = folder, grids

    def __call__(self, mirror=".", weather=None, **config):
        regions = grid_settings.RegionSettings(
            **{"countries": ["DE", "DK", "NL"], **config.get("regions", {})}
        )
        grid, areas = self._grid(config, regions.countries, mirror)
        sites, demand, plants, profiles, case = (
            self.folder / name
            for name in ("nodes.geojson", "demand.nc", "plants.nc", "profiles.nc", "case.nc")
        )
        grid_steps.build_sites(regions, areas, sites)
        case_steps.build_demand(
            case_settings.DemandSettings(**config.get("demand", {})), grid, DATA, mirror, demand
        )
        fleet = case_settings.PlantSettings(**config.get("plants", {}))
        case_steps.build_plants(fleet, grid, areas, DATA, mirror, plants)
        self.profiles = _profiles(read_file(sites).site.to_numpy(object))
        (weather or (lambda profiles: profiles))(self.profiles).to_netcdf(profiles)
        case_steps.build_case(
            case_settings.TechnologySettings(**config.get("technologies", {})),
            case_settings.TransmissionSettings(**config.get("transmission", {})),
            case_settings.TimeSettings(**config.get("time", {})),
            *(grid, sites, demand, plants, profiles, DATA, case, mirror),
        )
        return pypsa.Network(case)

    def _grid(self, config, countries, mirror):
        source = grid_settings.GridSettings(**config.get("grid", {}))
        clustering = grid_settings.ClusteringSettings(**config.get("clustering", {}))
        key = json.dumps([source.model_dump(), clustering.model_dump(), countries])
        if key not in self.grids or source.file:
            folder = self.folder / f"grid{len(self.grids)}"
            base, outlines, grid, areas = (
                folder / n for n in ("base.nc", "land.geojson", "grid.nc", "areas.geojson")
            )
            grid_steps.build_grid(source, countries, DATA, mirror, base, outlines)
            grid_steps.cluster_grid(clustering, base, outlines, grid, areas)
            self.grids[key] = grid, areas
        return self.grids[key]


def _profiles(sites):
    reference = np.random.default_rng(0).uniform(0, 0.7, (8760, len(sites)))
    variables = {"reference": (("hour", "site"), reference), "low": (("hour", "site"), reference / 4)}
    attrs = {"weather": "test", "notes": '["Test weather."]', "sources": "[]", "years": "1980-2018"}
    return xr.Dataset(variables, {"site": sites}, attrs)


@pytest.fixture(scope="session")
def _grids():
    return {}


@pytest.fixture
def build(tmp_path, _grids):
    """`build(**config)` gives the case, of Germany, Denmark and the Netherlands unless told otherwise."""
    return Builder(tmp_path, _grids)


@pytest.fixture(scope="session")
def default_case(tmp_path_factory, _grids):
    """The case of the three countries with every other setting at its default. Do not change it."""
    return Builder(tmp_path_factory.mktemp("default"), _grids)()


@pytest.fixture(scope="session")
def data():
    return DATA
