from dunkelflaute._case.yearly import Yearly
from dunkelflaute._results.trials import replay_year
from dunkelflaute._solver.settings import SolverOptions
from dunkelflaute._workflow.job import job

with job(snakemake):
    given, job_of = snakemake.input, snakemake.wildcards
    options = SolverOptions(name=snakemake.params.solver, threads=1)
    replay_year(
        job_of.scenario,
        given.plan,
        given.weather,
        int(job_of.year),
        options,
        snakemake.output[0],
        Yearly.read(given.demand, given.plants),
    )
