# Random life histories → formula against simulation at each size → traits, conclusions and figures.

THEORY = f"{WORK}/theory"


rule simulate_theory:
    input:
        by_content(),
    output:
        f"{THEORY}/size_{{size,[0-9]+}}.npz",
    log:
        f"{LOGS}/simulate_theory/{{size}}.log",
    conda:
        "../../envs/core.yaml"
    threads: MANY_THREADS
    resources:
        mem_mb=memory(2000),
        runtime=minutes(120),
    params:
        settings=plain(study.theory, "life_histories", "replicates", "years"),
        seed=study.seed,
        code=code("theory/simulate"),
    script:
        "../scripts/theory/simulate.py"


rule summarise_theory:
    input:
        expand(rules.simulate_theory.output, size=sorted(study.theory.sizes)),
    output:
        **tables("theory", "life_histories", "drift", "ratios", "pca", "conclusions", "paths"),
        summarised=f"{THEORY}/summarised.npz",
    log:
        f"{LOGS}/summarise_theory.log",
    conda:
        "../../envs/core.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes(10),
    params:
        life_histories=study.theory.life_histories,
        seed=study.seed,
        code=code("theory/summarise"),
    script:
        "../scripts/theory/summarise.py"


rule describe_theory:
    input:
        rules.summarise_theory.output,
        summarised=rules.summarise_theory.output.summarised,
    output:
        figures=folder("results/theory/figures"),
        section=f"{THEORY}/section.json",
    log:
        f"{LOGS}/describe_theory.log",
    conda:
        "../../envs/core.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes(10),
    params:
        code=code("theory/describe"),
    script:
        "../scripts/theory/describe.py"
