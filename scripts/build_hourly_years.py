from dunkelflaute._case.weather import build_years
from dunkelflaute._case.yearly import Yearly
from dunkelflaute._workflow.job import job

with job(snakemake):
    given = snakemake.input
    yearly = Yearly.read(given.demand, given.plants)
    build_years(given.case, given.weather, snakemake.output.years, yearly, hourly_demand=given.demand)
