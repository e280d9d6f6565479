"""The figures, from files to files."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from pathlib import Path

import matplotlib.style
import pandas as pd

from dunkelflaute._figures import (
    adequacy,
    costs,
    event,
    maps,
    overview,
    search,
    style,
    system,
    units,
    weather,
    years,
)
from dunkelflaute._figures.atlas import Atlas
from dunkelflaute._figures.plate import FORMATS, Plate
from dunkelflaute._figures.potentials import potential_plates
from dunkelflaute._figures.processes import side_by_side
from dunkelflaute._figures.security import security_plates
from dunkelflaute._figures.trials import regret_plate, replay_plate
from dunkelflaute._files import whole_folder, write_csv
from dunkelflaute._results.assessment import Assessment, read_assessments
from dunkelflaute._results.scenario import Scenario, read_outcome, read_scenarios
from dunkelflaute._results.settings import ReplaySettings
from dunkelflaute._results.summary import FORMAT
from dunkelflaute._results.trials import read_trials, regret_table


def plot_figures(
    folders: Mapping[str, Path],
    outlines: Mapping[str, str | Path],
    target: str | Path,
    *,
    replay: Sequence[str | Path] = (),
    replay_settings: ReplaySettings | None = None,
    twins: str | Path | None = None,
    regret: Sequence[str | Path] = (),
    processes: int = 1,
) -> None:
    """The workflow's figures, as the folder `target`."""
    scenarios, regrets = read_scenarios(folders), None
    if twins:
        same_as = read_trials([twins]).set_index("scenario").same_as.to_dict()
        regrets = regret_table([s for s in scenarios if s.name in same_as], same_as, read_trials(regret))
    about = _about_replay(replay_settings or ReplaySettings())
    with whole_folder(Path(target)) as folder:
        draw_figures(
            scenarios,
            folder,
            replay=read_trials(replay),
            about_replay=about,
            regret=regrets,
            outlines=outlines,
            assessments=read_assessments(folders),
            processes=processes,
        )


def draw_figures(
    scenarios: Sequence[Scenario],
    folder: Path,
    *,
    replay: pd.DataFrame,
    about_replay: str,
    regret: pd.DataFrame | None = None,
    outlines: Mapping[str, str | Path] | None = None,
    assessments: Sequence[Assessment] = (),
    formats: Sequence[str] = FORMATS,
    processes: int = 1,
) -> None:
    """Fill the folder with every figure, and with `captions.csv`, which lists them in order.

    An assessment need not be of one of the scenarios, and there need be no scenario.
    """
    atlases = {s.name: atlas for s in scenarios if (atlas := Atlas.of(s, (outlines or {}).get(s.name)))}

    def trials() -> Iterator[Plate]:
        if len(replay):
            yield replay_plate("replay", scenarios, replay, about_replay, units.Per.of(scenarios))
        if regret is not None:
            yield regret_plate(regret)

    # Each group is drawn by one process, so none should take much longer than the others.
    groups = [
        ("Overview", overview.overview_plates(scenarios, replay, bool(assessments))),
        (adequacy.SECTION, adequacy.adequacy_plates(assessments, scenarios, atlases)),
        ("Weather years", years.year_plates(scenarios)),
        ("Weather years", event.event_plates(scenarios, atlases)),
        ("Costs", security_plates(scenarios, assessments)),
        ("Costs", costs.cost_plates(scenarios)),
        ("Costs", costs.payment_plates(scenarios)),
        ("Worst cases", maps.worst_case_maps(scenarios, atlases)),
        ("Worst cases", system.event_trade_plates(scenarios)),
        ("What is built", system.supply_plates(scenarios)),
        ("What is built", potential_plates(scenarios)),
        ("What is built", system.storage_plates(scenarios)),
        ("What is built", maps.expansion_maps(scenarios, atlases)),
        ("What is built", system.transmission_plates(scenarios)),
        ("Other weather", trials()),
        *(("The hardest days", weather.crisis_plates([scenario], scenarios)) for scenario in scenarios),
        ("Grid and weather", maps.setting_maps(scenarios, atlases)),
        ("Grid and weather", weather.profile_plates(scenarios)),
        ("The search", search.search_plates(scenarios)),
    ]

    def saved(section: str, plates: Iterable[Plate]) -> list[tuple[str, str, str, str]]:
        captions = []
        for plate in plates if scenarios or section == adequacy.SECTION else ():
            own = [s for s in scenarios if section != adequacy.SECTION or s.name in set(plate.table.scenario)]
            plate.save(folder, own, formats)
            if plate.name != overview.NARROW:
                captions.append((plate.name, section, plate.title, plate.caption))
        return captions

    with matplotlib.style.context(["default", style.RC]):
        captions = chain(*side_by_side([partial(saved, *group) for group in groups], processes))
    table = pd.DataFrame(captions, columns=["name", "section", "title", "caption"])
    sources = ", ".join(
        dict.fromkeys([*(s.weather for s in scenarios), *(a.about.weather for a in assessments)])
    )
    write_csv(table.assign(weather=sources, format_version=FORMAT), folder / "captions.csv")


def plot_replay(folders: Mapping[str, Path], replay: Sequence[str | Path], target: str | Path) -> None:
    """Write the replay of all years as the CSV `target`, and its figure beside it."""
    outcomes, target = [read_outcome(name, folder) for name, folder in folders.items()], Path(target)
    with matplotlib.style.context(["default", style.RC]):
        about = _about_replay(ReplaySettings(years="all"))
        replay_plate(target.stem, outcomes, read_trials(replay), about, units.Per()).save(
            target.parent, outcomes
        )


def _about_replay(settings: ReplaySettings) -> str:
    return (
        f"Each plan's capacities are dispatched in single weather years. {_how_chosen(settings)} "
        "Wind and sun follow the year, but demand and hydro do so only if the notes on the data say so. The plans "
        "draw on the same years, so this test is in-sample."
    )


def _how_chosen(settings: ReplaySettings) -> str:
    if settings.years:
        return (
            "These are all the years of the weather source."
            if settings.years == "all"
            else "The config names the years."
        )
    hardest = "A week is hard if demand far exceeds the wind and sun of the first plan."
    if settings.count == 1:
        return f"The year shown is the one with the hardest week. {hardest}"
    return f"The years range evenly from the hardest to the mildest, ranked by their hardest week. {hardest}"
