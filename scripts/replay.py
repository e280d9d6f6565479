from pathlib import Path

from dunkelflaute._assess.steps import in_weather_years, in_worst_cases
from dunkelflaute._case.yearly import Yearly
from dunkelflaute._files import write_csv
from dunkelflaute._solver.settings import SolverOptions
from dunkelflaute._workflow.job import job
from dunkelflaute._workflow.trials import spread_years

with job(snakemake):
    given, wanted = snakemake.input, snakemake.wildcards
    plan, options = Path(given.plan).parent, SolverOptions(**snakemake.params.solver, threads=1)
    if wanted.trial == "regret":
        table = in_worst_cases(plan, [Path(other).parent for other in given.others], options)
    else:
        years = [int(wanted.one[1:])] if wanted.one else spread_years(given.ranking, snakemake.params.years)
        table = in_weather_years(
            plan, given.case, given.weather, years, options, Yearly.read(given.demand, given.plants)
        )
    write_csv(table, snakemake.output[0])
