use rule solve as solve_first_plan with:
    output:
        **plan_files("first_plan/"),
    wildcard_constraints:
        scenario=one_of(layout.secured),


rule secure:
    """A scenario's first plan, enlarged until it meets its standard. Its checkpoint outlives a failed job."""
    input:
        unpack(layout.to_assess),
        years=layout.years_to_plan_for,
        constraints=layout.constraints,
        first_plan=plan_files("first_plan/").values(),
    output:
        **plan_files(),
        rounds=layout.result("{scenario}", "rounds.csv"),
        verdict=directory(layout.result("{scenario}", "verdict")),
    wildcard_constraints:
        scenario=one_of(layout.secured),
    params:
        settings=lambda wildcards: layout.settings(wildcards.scenario),
        adequacy=lambda wildcards: layout.scenarios[wildcards.scenario].adequacy.model_dump(),
        code=code("secure"),
    log:
        f"{layout.logs}/{{scenario}}/secure.log",
    benchmark:
        f"{layout.logs}/{{scenario}}/secure.benchmark.tsv"
    threads: solver_threads(layout)
    resources:
        **needs(layout, "secure"),
        dask_scheduler=lambda wildcards: layout.scenarios[wildcards.scenario].solver.scheduler or "",
    conda:
        ENVIRONMENT
    script:
        "../scripts/secure.py"
