rule summarise:
    """One row for each scenario."""
    input:
        summaries=layout.every_result("summary.csv"),
        networks=layout.every_result("network.nc"),
    output:
        report(f"{layout.results}/summary.csv", category="Report"),
    params:
        scenarios=lambda wildcards: list(layout.scenarios),
        code=code("summarise"),
    log:
        f"{layout.logs}/summarise.log",
    benchmark:
        f"{layout.logs}/summarise.benchmark.tsv"
    resources:
        **needs(layout, "summarise"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/summarise.py"


checkpoint rank_years:
    """The weather years, from the hardest for a plan to the mildest."""
    input:
        plan=layout.result("{scenario}", "network.nc"),
        weather=lambda wildcards: layout.resource(wildcards.scenario, "weather"),
        demand=lambda wildcards: layout.resource(wildcards.scenario, "demand"),
        plants=lambda wildcards: layout.resource(wildcards.scenario, "plants"),
    output:
        f"{layout.results}/tables/years/{{scenario}}.csv",
    params:
        code=code("rank_years"),
    log:
        f"{layout.logs}/{{scenario}}/rank_years.log",
    benchmark:
        f"{layout.logs}/{{scenario}}/rank_years.benchmark.tsv"
    resources:
        **needs(layout, "rank_years"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/rank_years.py"


rule replay:
    """One plan, dispatched through weather years (replay) or under other scenarios' worst cases (regret).

    With {one}, that is one year or scenario. Without, it is the years that `replay.count` chooses, or all other cases.
    """
    input:
        unpack(weather_to_replay),
        constraints=layout.constraints,
        plan=layout.result("{scenario}", "network.nc"),
        summary=layout.result("{scenario}", "summary.csv"),
    output:
        f"{layout.results}/tables/{{trial}}/{{scenario}}{{one}}.csv",
    wildcard_constraints:
        trial="replay|regret",
        one=r"(?:/(?:[1-9]\d*|" + "|".join(map(re.escape, layout.scenarios)) + "))?",
    params:
        solver=lambda wildcards: layout.scenarios[wildcards.scenario].solver.model_dump(include={"name", "constraints"}),
        years=lambda wildcards: layout.config.replay.count if wildcards.trial + wildcards.one == "replay" else None,
        code=code("replay"),
    log:
        f"{layout.logs}/{{scenario}}/{{trial}}{{one}}.log",
    benchmark:
        f"{layout.logs}/{{scenario}}/{{trial}}{{one}}.benchmark.tsv"
    resources:
        **needs(layout, "replay"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/replay.py"


rule replay_all:
    """Every plan through every weather year."""
    input:
        years=every_replay,
        summaries=layout.every_result("summary.csv"),
    output:
        multiext(f"{layout.results}/tables/replay_all", ".csv", ".png", ".svg"),
    params:
        scenarios=lambda wildcards: list(layout.scenarios),
        code=code("replay_all"),
    log:
        f"{layout.logs}/replay_all.log",
    benchmark:
        f"{layout.logs}/replay_all.benchmark.tsv"
    resources:
        **needs(layout, "replay_all"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/replay_all.py"


checkpoint match_worst_cases:
    """Which scenarios share a worst case, so that no plan is dispatched twice under the same weather."""
    input:
        summaries=lambda wildcards: [layout.result(name, "summary.csv") for name in trials.event_shapes(layout)],
    output:
        f"{layout.results}/tables/worst_cases.csv",
    params:
        shapes=lambda wildcards: trials.event_shapes(layout),
        code=code("match_worst_cases"),
    log:
        f"{layout.logs}/match_worst_cases.log",
    benchmark:
        f"{layout.logs}/match_worst_cases.benchmark.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/match_worst_cases.py"


rule plot_figures:
    """Every figure as PNG and SVG, with the CSV behind it."""
    input:
        summaries=layout.every_result("summary.csv"),
        networks=layout.every_result("network.nc"),
        outlines=[layout.resource(scenario, "outlines") for scenario in layout.scenarios],
        replay=chosen_replays,
        twins=f"{layout.results}/tables/worst_cases.csv" if trials.has_regret(layout) else [],
        regret=cross_dispatches,
        assessments=assessments_asked_for,
    output:
        directory(f"{layout.results}/figures"),
    params:
        scenarios=lambda wildcards: list(layout.scenarios),
        replay=lambda wildcards: layout.config.replay.model_dump(),
        assessments=assessment_times,
        code=code("plot_figures"),
    log:
        f"{layout.logs}/plot_figures.log",
    benchmark:
        f"{layout.logs}/plot_figures.benchmark.tsv"
    threads: 2
    resources:
        **needs(layout, "plot_figures"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/plot_figures.py"


rule build_report:
    """One page that needs no other file."""
    input:
        summary=f"{layout.results}/summary.csv",
        figures=f"{layout.results}/figures",
        summaries=layout.every_result("summary.csv"),
        networks=layout.every_result("network.nc"),
    output:
        report(f"{layout.results}/report.html", category="Report"),
    params:
        scenarios=lambda wildcards: list(layout.scenarios),
        code=code("build_report"),
    log:
        f"{layout.logs}/build_report.log",
    benchmark:
        f"{layout.logs}/build_report.benchmark.tsv"
    resources:
        **needs(layout, "build_report"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/build_report.py"
