"""The case stage, from files to files."""

import logging
import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pypsa
import xarray as xr

from dunkelflaute._case.assemble import assemble
from dunkelflaute._case.costs import technology_costs
from dunkelflaute._case.demand import nodal_demand
from dunkelflaute._case.plants import nodal_plants
from dunkelflaute._case.potentials import site_potentials
from dunkelflaute._case.settings import (
    DemandSettings,
    PlantSettings,
    TechnologySettings,
    TimeSettings,
    TransmissionSettings,
)
from dunkelflaute._case.weather import hourly
from dunkelflaute._case.yearly import Yearly
from dunkelflaute._errors import InputError
from dunkelflaute._files import atomic_path
from dunkelflaute._grid.provenance import Provenance, github_source, own_source
from dunkelflaute._networks import read_network, write_network

logger = logging.getLogger("dunkelflaute")

_FORMAT = 1


def build_demand(
    demand: DemandSettings, grid: str | Path, data: str | Path, mirror: str | Path, demand_out: str | Path
) -> None:
    """Write `demand(hour, node)` in MW. If it follows the weather, that is the mean of `by_year(year, hour, node)`."""
    buses = read_network(grid).buses
    years, provenance = nodal_demand(demand, buses, Path(data), Path(mirror))
    values, first = np.stack(list(years.values())), next(iter(years))
    dataset = xr.Dataset(
        {"demand": (("hour", "node"), values.mean(axis=0))}, {"node": buses.index.to_numpy(object)}
    )
    if demand.follows_weather():
        dataset = dataset.assign(by_year=(("year", "hour", "node"), values)).assign_coords(year=list(years))
    elif first is not None and demand.year is None:
        dataset.attrs |= {"unconfirmed_year": first, "file": demand.file}
    _write(dataset, provenance, demand_out)


def build_plants(
    plants: PlantSettings,
    grid: str | Path,
    areas: str | Path,
    data: str | Path,
    mirror: str | Path,
    plants_out: str | Path,
) -> None:
    """Write the variables of `nodal_plants`."""
    buses = read_network(grid).buses
    _write(*nodal_plants(plants, buses, gpd.read_file(areas), Path(data), Path(mirror)), plants_out)


def build_case(
    technologies: TechnologySettings,
    transmission: TransmissionSettings,
    time: TimeSettings,
    grid: str | Path,
    sites: str | Path,
    demand: str | Path,
    plants: str | Path,
    profiles: str | Path,
    data: str | Path,
    case_out: str | Path,
    mirror: str | Path = ".",
    label: str | None = None,
) -> None:
    """Write the case that the solver takes."""
    costs = technology_costs(technologies, Path(data), Path(mirror))
    cost_notes = costs.attrs.pop("notes")
    for note in cost_notes:
        logger.warning(note)
    network, site_table = read_network(grid), gpd.read_file(sites).set_index("site")
    loads, fleet, weather = (xr.load_dataset(path) for path in (demand, plants, profiles))
    _check_demand_year(loads, weather)
    reference, low = (hourly(weather[name], site_table.index, profiles) for name in ("reference", "low"))
    provenance = Provenance()
    if "standing" in fleet:
        site_table["standing"] = fleet.standing.to_pandas()
    if technologies.potentials or technologies.potentials_gw:
        site_table["potential"], provenance = site_potentials(technologies, site_table, Path(mirror))
    case = assemble(
        network,
        site_table,
        loads.demand.to_pandas(),
        fleet,
        (reference, low),
        costs,
        technologies,
        transmission,
        time,
    )
    provenance += _put_reference_year(case, Yearly.read(demand, plants), weather) + _about(technologies)
    provenance += Provenance(cost_notes)
    parts = (weather.attrs, network.meta["dunkelflaute"], loads.attrs, fleet.attrs)
    provenance = sum((Provenance.read(part) for part in parts), Provenance()) + provenance
    provenance.synthetic |= weather.attrs["weather"] == "synthetic"
    facts = {"case_format": _FORMAT, "weather": str(weather.attrs["weather"]), **provenance.to_dict()}
    if label:
        facts |= {"label": label, "notes": [label, *provenance.notes]}
    case.meta = {"dunkelflaute": facts}
    write_network(case, case_out)


def _put_reference_year(case: pypsa.Network, yearly: Yearly, profiles: xr.Dataset) -> Provenance:
    """What follows the weather takes the reference's year, or else the mean of its years."""
    if not yearly.records:
        return Provenance()
    reference, what = str(profiles.attrs.get("reference", "")), " and ".join(yearly.records)
    if profiles.attrs["weather"] == "synthetic" or all(map(yearly.lacking, _years_of(profiles))):
        raise InputError(
            f"the weather ({profiles.attrs['weather']}) has no real year in common with the {what} that should "
            "follow it; change the weather, or demand.source, demand.year or plants.hydro_follows_weather"
        )
    year = int(reference) if reference.isdecimal() else None
    yearly.put(case, year)
    return Provenance([f"The reference year has the {what} of {year or 'all years, averaged'}."])


def _about(technologies: TechnologySettings) -> Provenance:
    paper = {"name": "Technology data, Bernecker et al.", "licence": "figures cited"}
    provenance = Provenance(sources=[paper | {"url": "https://arxiv.org/abs/2507.11361"}])
    if technologies.technology_data or technologies.cavern_countries or technologies.gas.is_allowed():
        provenance.sources.append(
            github_source("PyPSA's technology-data", "GPL-3.0", "PyPSA/technology-data")
        )
    if technologies.technology_data:
        provenance.notes.append(
            f"Costs are technology-data's for {technologies.technology_data}, but for lines. "
            "They are in euros of 2025. Prices taken from the paper or the config are not adjusted to that year. "
            "Offshore wind includes its substation, and no cable."
        )
    if technologies.cavern_countries:
        listed = ", ".join(technologies.cavern_countries)
        provenance.notes.append(f"Hydrogen is stored in caverns, assumed to be unlimited, in {listed}.")
    if technologies.costs_file is not None:
        provenance.sources.append(own_source("costs", technologies.costs_file))
    return provenance


def _years_of(profiles: xr.Dataset) -> list[int]:
    runs = re.findall(r"(\d+)(?:-(\d+))?", str(profiles.attrs.get("years", "")))
    return [year for first, last in runs for year in range(int(first), int(last or first) + 1)]


def _check_demand_year(demand: xr.Dataset, profiles: xr.Dataset) -> None:
    """Demand follows the weather, so a user's year outside the weather's years must be meant."""
    year, years = demand.attrs.get("unconfirmed_year"), str(profiles.attrs.get("years", ""))
    if year is None or profiles.attrs["weather"] == "synthetic":
        return
    if year not in _years_of(profiles):
        raise InputError(
            f"{demand.attrs['file']}: the demand is of {year}, but the weather is of {years}. "
            f"To combine them all the same, set demand.year to {year}"
        )


def _write(dataset: xr.Dataset, provenance: Provenance, path: str | Path) -> None:
    with atomic_path(path) as partial:
        dataset.assign_attrs(format_version=_FORMAT, **provenance.to_attrs()).to_netcdf(partial)
