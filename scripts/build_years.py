from dunkelflaute._case.weather import build_years
from dunkelflaute._workflow.job import job

with job(snakemake):
    build_years(snakemake.input.case, snakemake.input.weather, snakemake.output.years)
