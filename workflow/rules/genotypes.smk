# Each population's filtered sites → heterozygosity, diversity, selfing, kin, Fst and LD Ne.

STATISTICS = f"{GENOTYPES}/statistics.npz"


rule population_statistics:
    input:
        batch_input(checkpoints.clean_genotypes),
    output:
        f"{GENOTYPES}/described/{{batch}}.npz",
    log:
        f"{LOGS}/population_statistics/{{batch}}.log",
    conda:
        "../../envs/core.yaml"
    threads: batch_threads(checkpoints.clean_genotypes)
    resources:
        mem_mb=memory(1000, per_megabyte=40),
        runtime=minutes(15, per_megabyte=2),
    params:
        settings=plain(study.genotypes, "permutations", "one_ramet", "error_rate"),
        ld_ne=plain(study.genotypes.ld_ne),
        seed=study.seed,
        data=batch_checksums(checkpoints.clean_genotypes),
        code=code("genotypes/population"),
    script:
        "../scripts/genotypes/population.py"


rule summarise_genotypes:
    input:
        units=f"{GENOTYPES}/units.json",
        loaded=rules.read_genotypes.output[0],
        described=for_batches(checkpoints.clean_genotypes, rules.population_statistics.output[0]),
    output:
        **tables("genotypes", "heterozygosity", "diversity", "stage_tests", "ld_ne", "loci", "differentiation"),
        **tables("genotypes", "mating", "relatives", "kin", "spatial", "structure"),
        statistics=STATISTICS,
        observed=f"{GENOTYPES}/observed.npz",
    log:
        f"{LOGS}/summarise_genotypes.log",
    conda:
        "../../envs/core.yaml"
    resources:
        mem_mb=memory(1000, per_megabyte=10),
        runtime=minutes(15, per_megabyte=0.5),
    params:
        code=code("genotypes/summarise"),
    script:
        "../scripts/genotypes/summarise.py"


rule describe_genotypes:
    input:
        rules.clean_genotypes.output,
        rules.summarise_genotypes.output,
        prepared=rules.clean_genotypes.output.prepared,
        remarks=rules.clean_genotypes.output.remarks,
        statistics=STATISTICS,
    output:
        figures=folder("results/genotypes/figures"),
        section=f"{GENOTYPES}/section.json",
    log:
        f"{LOGS}/describe_genotypes.log",
    conda:
        "../../envs/core.yaml"
    resources:
        mem_mb=memory(1000, per_megabyte=3),
        runtime=minutes(10, per_megabyte=0.02),
    params:
        code=code("genotypes/describe"),
    script:
        "../scripts/genotypes/describe.py"
