from dunkelflaute._case.weather import build_years
from dunkelflaute._case.yearly import Yearly
from dunkelflaute._workflow.job import job

with job(snakemake):
    given = snakemake.input
    build_years(given.case, given.weather, snakemake.output.years, Yearly.read(given.demand, given.plants))
