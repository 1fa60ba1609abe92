# A guess at the population → simulated studies for each choice of sample and markers → the widths of their intervals.

DESIGN_SAMPLES = study.inversion.design.samples(study.life_cycle)


rule simulate_design:
    input:
        by_content(),
    output:
        f"{WORK}/design/{{sample,[0-9]+}}.{{markers,snps|microsatellites}}.{{loci,[0-9]+}}.npz",
    log:
        f"{LOGS}/simulate_design/{{sample}}.{{markers}}.{{loci}}.log",
    conda:
        "../../envs/bayes.yaml"
    threads: MANY_THREADS
    resources:
        mem_mb=memory(1000),
        runtime=minutes(120),
    params:
        life_cycle=plain(study.life_cycle),
        design=plain(study.inversion.design, "rates", "size", "mating", "replicates"),
        plants=lambda wildcards: DESIGN_SAMPLES[int(wildcards.sample)],
        max_size=study.inversion.size_limit("sampling-aware"),
        seed=study.seed,
        code=code("inversion/design"),
    script:
        "../scripts/inversion/design.py"


rule describe_design:
    input:
        choices=[
            f"{WORK}/design/{sample}.{markers}.{loci}.npz"
            for sample in range(len(DESIGN_SAMPLES))
            for markers, loci in study.inversion.design.markers
        ],
    output:
        **tables("inversion", "design"),
        figures=folder("results/inversion/design"),
        section=f"{WORK}/design/section.json",
    log:
        f"{LOGS}/describe_design.log",
    conda:
        "../../envs/bayes.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes(10),
    params:
        life_cycle=plain(study.life_cycle),
        code=code("inversion/describe_design"),
    script:
        "../scripts/inversion/describe_design.py"
