rule solve:
    """The robust plan of one scenario. Its checkpoint is no output, so it outlives a failed job."""
    input:
        case=lambda wildcards: layout.resource(wildcards.scenario, "case"),
        years=layout.years_to_plan_for,
        constraints=layout.constraints,
        checksums=lambda wildcards: layout.resource(wildcards.scenario, "checksums"),
    output:
        summary=report(layout.result("{scenario}", "summary.csv"), category="Scenarios", subcategory="{scenario}"),
        network=layout.result("{scenario}", "network.nc"),
        capacities=layout.result("{scenario}", "capacities.csv"),
        costs=layout.result("{scenario}", "costs.csv"),
        worst_case=layout.result("{scenario}", "worst_case.csv"),
        iterations=layout.result("{scenario}", "iterations.csv"),
        events=layout.result("{scenario}", "events.csv"),
        years=layout.result("{scenario}", "years.csv"),
        critical_weeks=layout.result("{scenario}", "critical_weeks.csv"),
        settings=layout.result("{scenario}", "settings.json"),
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
