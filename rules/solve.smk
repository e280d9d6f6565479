rule solve:
    """The robust plan of one scenario. Its checkpoint is no output, so it outlives a failed job."""
    input:
        case=lambda wildcards: layout.resource(wildcards.scenario, "case"),
        years=layout.years_to_plan_for,
        constraints=layout.constraints,
        checksums=lambda wildcards: layout.resource(wildcards.scenario, "checksums"),
    output:
        **plan_files(),
    wildcard_constraints:
        scenario=one_of(name for name in layout.scenarios if name not in layout.secured),
    params:
        settings=lambda wildcards: layout.settings(wildcards.scenario),
        code=code("solve"),
    log:
        f"{layout.logs}/{{scenario}}/solve.log",
    benchmark:
        f"{layout.logs}/{{scenario}}/solve.benchmark.tsv"
    threads: solver_threads(layout)
    resources:
        **needs(layout, "solve"),
        dask_scheduler=lambda wildcards: layout.scenarios[wildcards.scenario].solver.scheduler or "",
    conda:
        ENVIRONMENT
    script:
        "../scripts/solve.py"
