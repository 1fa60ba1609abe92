# Each population's filtered sites → heterozygosity, diversity and LD Ne.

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
        data=unit_checksum(checkpoints.clean_genotypes),
        code=code("genotypes/heterozygosity"),
    script:
        "../scripts/genotypes/heterozygosity.py"


rule stage_tests:
    input:
        unit_input(checkpoints.clean_genotypes),
    output:
        f"{GENOTYPES}/tests/{{unit}}.npz",
    log:
        f"{LOGS}/stage_tests/{{unit}}.log",
    conda:
        "../../envs/core.yaml"
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(120),
    params:
        permutations=study.genotypes.permutations,
        seed=study.seed,
        data=unit_checksum(checkpoints.clean_genotypes),
        code=code("genotypes/stage_tests"),
    script:
        "../scripts/genotypes/stage_tests.py"


rule ld_ne:
    input:
        unit_input(checkpoints.clean_genotypes),
    output:
        f"{GENOTYPES}/ld/{{unit}}.npz",
    log:
        f"{LOGS}/ld_ne/{{unit}}.log",
    conda:
        "../../envs/core.yaml"
    threads: MANY_THREADS
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(120),
    params:
        settings=plain(study.genotypes.ld_ne),
        seed=study.seed,
        data=unit_checksum(checkpoints.clean_genotypes),
        code=code("genotypes/ld_ne"),
    script:
        "../scripts/genotypes/ld_ne.py"


rule summarise_genotypes:
    input:
        units=f"{GENOTYPES}/units.json",
        observed=for_units(checkpoints.clean_genotypes, OBSERVED),
        tests=for_units(checkpoints.clean_genotypes, rules.stage_tests.output[0]),
        ld=for_units(checkpoints.clean_genotypes, rules.ld_ne.output[0]) if study.genotypes.ld_ne else [],
    output:
        **tables("genotypes", "heterozygosity", "diversity", "stage_tests", "ld_ne"),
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
