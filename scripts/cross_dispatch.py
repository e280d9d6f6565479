from dunkelflaute._files import write_csv
from dunkelflaute._results.trials import cross_dispatch
from dunkelflaute._solver.settings import SolverOptions
from dunkelflaute._workflow.job import job

with job(snakemake):
    given, names = snakemake.input, snakemake.wildcards
    options = SolverOptions(name=snakemake.params.solver, threads=1)
    write_csv(
        cross_dispatch(names.scenario, given.plan, {names.other: given.other}, options), snakemake.output[0]
    )
