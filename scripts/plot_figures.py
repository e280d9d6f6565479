from dunkelflaute._figures.steps import plot_figures
from dunkelflaute._results.scenario import folders_of
from dunkelflaute._results.settings import ReplaySettings
from dunkelflaute._workflow.job import job

with job(snakemake):
    given, names = snakemake.input, snakemake.params.scenarios
    plot_figures(
        folders_of(names, given.summaries),
        dict(zip(names, given.outlines, strict=True)),
        snakemake.output[0],
        replay=given.replay,
        replay_settings=ReplaySettings(**snakemake.params.replay),
        twins=given.twins or None,
        regret=given.regret,
        processes=snakemake.threads,
    )
