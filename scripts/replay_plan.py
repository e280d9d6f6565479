from dunkelflaute._case.yearly import Yearly
from dunkelflaute._files import write_csv
from dunkelflaute._results.trials import replay
from dunkelflaute._solver.settings import SolverOptions
from dunkelflaute._workflow.job import job
from dunkelflaute._workflow.trials import spread_years

with job(snakemake):
    given, years = snakemake.input, spread_years(snakemake.input.ranking, snakemake.params.years)
    options, yearly = (
        SolverOptions(name=snakemake.params.solver, threads=1),
        Yearly.read(given.demand, given.plants),
    )
    table = replay(snakemake.wildcards.scenario, given.plan, given.weather, years, options, yearly)
    write_csv(table, snakemake.output[0])
