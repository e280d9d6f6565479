"""The commands' arguments, and their `--help`."""

import argparse
import textwrap
from collections.abc import Callable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from dunkelflaute._assess.settings import AdequacyOptions
from dunkelflaute._cli import commands
from dunkelflaute._cli.flags import add_flags
from dunkelflaute._own_years.settings import CaseOptions
from dunkelflaute._solver.settings import Events, SolverOptions, Uncertainty, WeatherYears
from dunkelflaute._weather.settings import ProfileFormat

_MODEL = ("constraints", "rules")
_COMPUTING = ("name", "threads", "scheduler")
_YEARS = "A PyPSA network for each weather year: netCDF files or CSV folders, solved or not."
_THREE_METHODS = {
    "Plan for two regional lulls of wind and two of sun, as in the paper": (
        "solve case.nc --budget 2 --out robust"
    ),
    "Plan for the dearest of all weather years on record": "solve years/*.nc --risk worst --out history",
    "Plan so that no zone expects to lose load in more than 3 hours a year": (
        "solve years/*.nc --max-lole 3 --out secure"
    ),
}


class Parser(argparse.ArgumentParser):
    """Its help opens with examples."""

    def __init__(self, examples: Mapping[str, str], **settings: Any) -> None:
        """`examples` are command lines without the program's name, by what they do."""
        super().__init__(allow_abbrev=False, **settings)
        self.examples = examples

    def format_help(self) -> str:
        shown = "".join(f"# {purpose}\ndunkelflaute {line}\n\n" for purpose, line in self.examples.items())
        heading = "examples:" if len(self.examples) > 1 else "example:"
        return f"{heading}\n{textwrap.indent(shown, '  ')}{super().format_help()}"


def build_parser() -> Parser:
    parser = Parser(
        _THREE_METHODS | {"Show and compare plans on one page": "report robust history --out report.html"},
        prog="dunkelflaute",
        description="Find the cheapest mix of wind, solar, storage and grid that withstands a Dunkelflaute, a long "
        "spell with little wind and sun.",
        epilog="`dunkelflaute COMMAND --help` explains a command.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {version('dunkelflaute')}")
    group = parser.add_subparsers(required=True, metavar="COMMAND", title="commands")
    for add in (_solve, _assess, _replay, _report, _case, _profile, _init):
        add(group)
    return parser


def _command(
    group: Any,
    run: Callable[[argparse.Namespace], None],
    usage: str,
    purpose: str,
    examples: Mapping[str, str],
    more: str = "",
) -> Parser:
    """`usage` begins with the command's name. `more` follows the `purpose` in the command's own help."""
    parser: Parser = group.add_parser(
        usage.split()[0],
        examples=examples,
        usage=f"dunkelflaute {usage}",
        help=purpose,
        description=f"{purpose} {more}".strip(),
    )
    parser.set_defaults(run=run, usage_error=parser.error)
    return parser


def _add_quiet(parser: Parser) -> None:
    parser.add_argument("--quiet", action="store_true", help="Print no progress, only warnings and errors.")


def _add_model_and_computing(parser: Parser, sheds: bool) -> None:
    model = parser.add_argument_group("the model")
    add_flags(model, Uncertainty, ["shedding"] * sheds)
    add_flags(model, SolverOptions, _MODEL)
    add_flags(parser.add_argument_group("solver and hardware"), SolverOptions, _COMPUTING)


def _solve(group: Any) -> None:
    parser = _command(
        group,
        commands.run_solve,
        "solve CASE.nc --budget N --out DIR [options]\n"
        "       dunkelflaute solve YEAR.nc... --risk worst|mean --out DIR [options]\n"
        "       dunkelflaute solve YEAR.nc... --max-lole HOURS|FILE --out DIR [options]",
        "Find the cheapest plan for regional events, for weather years, or for a reliability standard.",
        _THREE_METHODS,
        "Choose the method with --budget, --risk or --max-lole.",
    )
    parser.add_argument(
        "case",
        type=Path,
        nargs="+",
        metavar="CASE.nc",
        help="A PyPSA network, as a netCDF file or a CSV folder. For events, give one, such as `dunkelflaute case` "
        "makes. With --risk or --max-lole, give one for each weather year.",
    )
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="The folder for the results. If the run is interrupted, the same command resumes from a checkpoint there.",
    )
    _add_quiet(parser)
    events = parser.add_argument_group(
        "method 1, regional events (--budget)",
        "The paper's method. The plan withstands every combination of events that the budget allows.",
    )
    add_flags(events, Events)
    years = parser.add_argument_group(
        "method 2, weather years (--risk)",
        "The plan is made for all the years given, and is operated with perfect foresight in each.",
    )
    add_flags(years, WeatherYears)
    standard = parser.add_argument_group(
        "method 3, a reliability standard (--max-lole)",
        "A plan for weather years is enlarged until every zone meets its standard in the simulation of `assess`, "
        "with limited foresight and forced outages. The flags of method 2 apply too, and --risk is mean by default.",
    )
    add_flags(standard, AdequacyOptions, ["max_lole", *_other(AdequacyOptions, "max_lole", "load_shedding")])
    standard.add_argument(
        "--test",
        type=Path,
        nargs="+",
        metavar="YEAR.nc",
        help="The years in which the standard must be met, in their order. By default they are those of the plan. "
        "To save time, plan in longer steps and give the same years in hourly steps here.",
    )
    accuracy = parser.add_argument_group("accuracy and time")
    add_flags(accuracy, SolverOptions, _other(SolverOptions, *_MODEL, *_COMPUTING))
    _add_model_and_computing(parser, sheds=True)


def _other(model: type[AdequacyOptions | SolverOptions], *placed: str) -> list[str]:
    return [name for name in model.model_fields if name not in placed]


def _assess(group: Any) -> None:
    parser = _command(
        group,
        commands.run_assess,
        "assess PLAN [YEAR.nc...] [options]",
        "Count the hours in which each zone loses load, with limited foresight and forced outages.",
        {
            "Test a plan in a sequence of weather years": "assess robust years/*.nc --outages outages.csv",
            "Test any PyPSA network in its own weather": "assess network.nc --out checked",
        },
        "The plan's capacities are fixed, and its stores carry their level from one weather year into the next. "
        "adequacy.csv gives each zone's loss-of-load expectation (LOLE) and expected energy not served (EENS).",
    )
    parser.add_argument(
        "plan",
        type=Path,
        metavar="PLAN",
        help="A result folder of solve, or any PyPSA network. A solved network is tested with its optimal "
        "capacities, and any other with the capacities that it states.",
    )
    parser.add_argument(
        "years",
        type=Path,
        nargs="*",
        metavar="YEAR.nc",
        help="A PyPSA network for each weather year, in the order in which to simulate them. The default is one "
        "year, with the plan's own time series.",
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="The folder for the tables, and for the checkpoint from which an interrupted run resumes. The default "
        "is the plan's folder.",
    )
    parser.add_argument(
        "--trace",
        action="store_true",
        help="Also write trace.csv, with shedding and storage levels in every time step of the first draw.",
    )
    _add_quiet(parser)
    counted = ("max_lole", "zones", "voluntary", "load_shedding")
    standard = parser.add_argument_group(
        "the standard, and what counts as lost load", "The default standard is 3 hours a year in every zone."
    )
    add_flags(standard, AdequacyOptions, counted)
    add_flags(standard, Uncertainty, ["shedding"])
    simulation = parser.add_argument_group("the simulation")
    add_flags(simulation, AdequacyOptions, _other(AdequacyOptions, *counted))
    simulation.add_argument(
        "--train",
        type=Path,
        nargs="+",
        metavar="YEAR.nc",
        help="The years from which the operator learns the value of stored energy (the water value). By default, "
        "each year is operated with what the other years teach.",
    )
    _add_model_and_computing(parser, sheds=False)


def _replay(group: Any) -> None:
    parser = _command(
        group,
        commands.run_replay,
        "replay DIR YEAR.nc... [options]",
        "Dispatch a plan in single weather years, with perfect foresight and no outages.",
        {"See what a plan costs and sheds in each year": "replay robust years/*.nc"},
        "DIR/replay.csv gets a row for each year. For a test of realistic operation, use `assess`.",
    )
    parser.add_argument("folder", type=Path, metavar="DIR", help="A result folder of solve.")
    parser.add_argument("years", type=Path, nargs="+", metavar="YEAR.nc", help=_YEARS)
    _add_quiet(parser)
    _add_model_and_computing(parser, sheds=False)


def _report(group: Any) -> None:
    parser = _command(
        group,
        commands.run_report,
        "report DIR... --out FILE.html",
        "Show results on one HTML page, which needs no other file.",
        {
            "Compare a robust plan with its baseline, a plan for no event": "report base robust --out report.html"
        },
    )
    parser.add_argument(
        "folders",
        type=Path,
        nargs="+",
        metavar="DIR",
        help="Result folders of solve or assess. Each plan goes by the name of its folder, and is shown with its "
        "replay and its assessment if it has them.",
    )
    parser.add_argument("--out", type=Path, required=True, metavar="FILE.html", help="The page to write.")


def _case(group: Any) -> None:
    parser = _command(
        group,
        commands.run_case,
        "case YEAR.nc... --regions country|bus|FILE --out CASE.nc [options]",
        "Make the input for `solve --budget` from your own weather years.",
        {
            "Let events strike whole countries, in the four weeks from 1 January": (
                "case years/*.nc --regions country --window-start 01-01 --out case.nc"
            )
        },
        "The case gives each bus a weather region, and each wind and solar generator two profiles: a reference "
        "profile for ordinary weather, and a lower-bound profile to which it falls in an event.",
    )
    parser.add_argument("years", type=Path, nargs="+", metavar="YEAR.nc", help=_YEARS)
    parser.add_argument(
        "--regions",
        required=True,
        metavar="country|bus|FILE",
        help="The areas that an event strikes as a whole. A FILE is a table with the columns `region`, and `bus` "
        "or `country`.",
    )
    parser.add_argument("--out", type=Path, required=True, metavar="CASE.nc", help="The case to write.")
    _add_quiet(parser)
    profiles = [name for name in CaseOptions.model_fields if name not in ("reference", "load_shedding")]
    add_flags(parser.add_argument_group("the reference profile"), CaseOptions, ["reference"])
    add_flags(parser.add_argument_group("the lower-bound profile"), CaseOptions, profiles)
    events = parser.add_argument_group("events", "Give the same values to solve.")
    add_flags(events, Uncertainty, ["groups", *commands.WINDOW])
    model = parser.add_argument_group("the model")
    add_flags(model, CaseOptions, ["load_shedding"])
    add_flags(model, Uncertainty, ["shedding", "static_from"])


def _profile(group: Any) -> None:
    parser = _command(
        group,
        commands.run_profile,
        "profile FILE [options]",
        "Check how a weather file is read.",
        {
            "Read a wind farm's output in MW, in local time": "profile wind.csv --capacity 50 --timezone Europe/Berlin"
        },
        "It is printed as CSV, with the time in UTC and then the capacity factors.",
    )
    parser.add_argument("file", type=Path, metavar="FILE", help="Any supported weather file.")
    file_format = parser.add_argument_group(
        "the file's format", "You need these only if a message asks for one."
    )
    add_flags(file_format, ProfileFormat)


def _init(group: Any) -> None:
    parser = _command(
        group,
        commands.run_init,
        "init DIR [--update]",
        "Write a runnable copy of the Snakemake workflow to a folder.",
        {"Start a study; in its folder, run `snakemake -j4 results/aro6/summary.csv`": "init my-study"},
    )
    parser.add_argument("folder", type=Path, metavar="DIR", help="The folder for the workflow.")
    parser.add_argument(
        "--update",
        action="store_true",
        help="Refresh the rules and scripts of an earlier copy after an upgrade. Your config stays as it is.",
    )
