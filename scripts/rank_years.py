from dunkelflaute._case.yearly import Yearly
from dunkelflaute._results.trials import rank_years
from dunkelflaute._workflow.job import job

with job(snakemake):
    given = snakemake.input
    rank_years(given.plan, given.weather, snakemake.output[0], Yearly.read(given.demand, given.plants))
