"""The figures, from files to files."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path

import matplotlib.style
import pandas as pd

from dunkelflaute._figures import costs, maps, search, style, system, weather
from dunkelflaute._figures.plate import Plate
from dunkelflaute._figures.trials import regret_plate, replay_plate
from dunkelflaute._files import whole_folder, write_csv
from dunkelflaute._results.scenario import read_outcome, read_scenarios
from dunkelflaute._results.settings import ReplaySettings
from dunkelflaute._results.summary import FORMAT
from dunkelflaute._results.trials import read_trials, regret_table

_EVERY_YEAR = "These are all years of the weather."


def plot_figures(
    folders: Mapping[str, Path],
    outlines: Mapping[str, str | Path],
    target: str | Path,
    *,
    replay: Sequence[str | Path] = (),
    replay_settings: ReplaySettings | None = None,
    twins: str | Path | None = None,
    regret: Sequence[str | Path] = (),
) -> None:
    """Fill the folder `target` with every figure, and with `captions.csv`, which lists them in order."""
    scenarios = read_scenarios(folders)
    atlases = {s.name: maps.Atlas(s, outlines[s.name]) for s in scenarios}

    def trials() -> Iterator[Plate]:
        if replay:
            chosen = _how_chosen(replay_settings or ReplaySettings())
            yield replay_plate("replay", scenarios, read_trials(replay), chosen)
        if twins:
            same_as = read_trials([twins]).set_index("scenario").same_as.to_dict()
            yield regret_plate(regret_table(scenarios, same_as, read_trials(regret)))

    sections = {
        "Costs": chain(costs.cost_plates(scenarios), costs.payment_plates(scenarios)),
        "Worst cases": chain(maps.worst_case_maps(scenarios, atlases), system.event_trade_plates(scenarios)),
        "What is built": chain(
            system.supply_plates(scenarios),
            system.storage_plates(scenarios),
            maps.expansion_maps(scenarios, atlases),
            system.transmission_plates(scenarios),
        ),
        "Other weather": trials(),
        "The crisis": weather.crisis_plates(scenarios),
        "The case": chain(maps.setting_maps(scenarios, atlases), weather.profile_plates(scenarios)),
        "The search": search.search_plates(scenarios),
    }
    captions = []
    with whole_folder(Path(target)) as folder, matplotlib.style.context(["default", style.RC]):
        for section, plates in sections.items():
            for plate in plates:
                plate.save(folder, scenarios)
                captions.append((plate.name, section, plate.title, plate.caption))
        table = pd.DataFrame(captions, columns=["name", "section", "title", "caption"])
        sources = ", ".join(dict.fromkeys(s.weather for s in scenarios))
        write_csv(table.assign(weather=sources, format_version=FORMAT), folder / "captions.csv")


def plot_replay(folders: Mapping[str, Path], replay: Sequence[str | Path], target: str | Path) -> None:
    """Write the replay of all years as the CSV `target`, and its figure beside it."""
    outcomes, target = [read_outcome(name, folder) for name, folder in folders.items()], Path(target)
    with matplotlib.style.context(["default", style.RC]):
        replay_plate(target.stem, outcomes, read_trials(replay), _EVERY_YEAR).save(target.parent, outcomes)


def _how_chosen(settings: ReplaySettings) -> str:
    if settings.years:
        return _EVERY_YEAR if settings.years == "all" else "The config names the years."
    measure = "week, by demand less wind and sun in the first scenario's plan"
    if settings.count == 1:
        return f"The year is that with the hardest {measure}."
    return f"The years are spread evenly over a ranking by their hardest {measure}, from first to last."
