from dunkelflaute._case.yearly import Yearly
from dunkelflaute._files import write_csv
from dunkelflaute._results.trials import replay
from dunkelflaute._solver.settings import SolverOptions
from dunkelflaute._workflow.job import job

with job(snakemake):
    given, job_of = snakemake.input, snakemake.wildcards
    options, yearly = (
        SolverOptions(name=snakemake.params.solver, threads=1),
        Yearly.read(given.demand, given.plants),
    )
    table = replay(job_of.scenario, given.plan, given.weather, [int(job_of.year)], options, yearly)
    write_csv(table, snakemake.output[0])
