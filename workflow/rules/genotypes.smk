# Each population's filtered sites → heterozygosity, diversity, selfing, kin, Fst and LD Ne.

OBSERVED = f"{GENOTYPES}/observed/{{unit}}.npz"
STATISTICS = f"{GENOTYPES}/statistics.npz"


rule heterozygosity:
    input:
        unit_input(checkpoints.clean_genotypes),
    output:
        OBSERVED,
    log:
        f"{LOGS}/heterozygosity/{{unit}}.log",
    conda:
        "../../envs/core.yaml"
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(60),
    params:
        settings=plain(study.genotypes, "one_ramet", "error_rate"),
        data=unit_checksum(checkpoints.clean_genotypes),
        code=code("genotypes/heterozygosity"),
    script:
        "../scripts/genotypes/heterozygosity.py"


rule population_statistics:
    input:
        unit_input(checkpoints.clean_genotypes),
    output:
        f"{GENOTYPES}/described/{{unit}}.npz",
    log:
        f"{LOGS}/population_statistics/{{unit}}.log",
    conda:
        "../../envs/core.yaml"
    threads: MANY_THREADS
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(120),
    params:
        settings=plain(study.genotypes, "permutations", "one_ramet", "error_rate"),
        ld_ne=plain(study.genotypes.ld_ne),
        seed=study.seed,
        data=unit_checksum(checkpoints.clean_genotypes),
        code=code("genotypes/population"),
    script:
        "../scripts/genotypes/population.py"


rule summarise_genotypes:
    input:
        units=f"{GENOTYPES}/units.json",
        observed=for_units(checkpoints.clean_genotypes, OBSERVED),
        described=for_units(checkpoints.clean_genotypes, rules.population_statistics.output[0]),
    output:
        **tables("genotypes", "heterozygosity", "diversity", "stage_tests", "ld_ne", "loci", "differentiation"),
        **tables("genotypes", "mating", "relatives", "kin", "spatial", "structure"),
        statistics=STATISTICS,
    log:
        f"{LOGS}/summarise_genotypes.log",
    conda:
        "../../envs/core.yaml"
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(60),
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
        figures=directory("results/genotypes/figures"),
        section=f"{GENOTYPES}/section.json",
    log:
        f"{LOGS}/describe_genotypes.log",
    localrule: True
    conda:
        "../../envs/core.yaml"
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(10),
    params:
        code=code("genotypes/describe"),
    script:
        "../scripts/genotypes/describe.py"
