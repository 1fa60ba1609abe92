# Genotype files → filtered sites for each population.

GENOTYPES = f"{WORK}/genotypes"
GENOTYPE_TABLES = table_files([study.genotypes, study.sites_for_genotypes])


rule read_genotypes:
    input:
        by_content(*study.genotype_files),
    output:
        f"{GENOTYPES}/loaded.npz",
    log:
        f"{LOGS}/read_genotypes.log",
    conda:
        "../../envs/genotypes.yaml"
    resources:
        mem_mb=memory(1000, per_megabyte=4),
        runtime=minutes(15, per_megabyte=0.05),
    params:
        settings=plain(study.genotypes, "files"),
        data=checksums(*study.genotype_files),
        code=code("genotypes/read"),
    script:
        "../scripts/genotypes/read.py"


checkpoint clean_genotypes:
    input:
        by_content(*GENOTYPE_TABLES),
        loaded=rules.read_genotypes.output[0],
    output:
        **tables("genotypes", "filters", "outliers", "scree", "pca", "samples", "cleaning"),
        prepared=f"{GENOTYPES}/prepared.npz",
        remarks=f"{GENOTYPES}/cleaning.npz",
        units=f"{GENOTYPES}/units.json",
    log:
        f"{LOGS}/clean_genotypes.log",
    conda:
        "../../envs/genotypes.yaml"
    resources:
        mem_mb=memory(1000, per_megabyte=10),
        runtime=minutes(15, per_megabyte=0.5),
    params:
        settings=plain(study.genotypes, "samples", "sites", "filters", "sample_sets", "outliers"),
        census_sites=plain(study.sites_for_genotypes),
        life_cycle={"stages": study.stages},
        drop=DROP,
        data=checksums(*GENOTYPE_TABLES),
        code=code("genotypes/clean"),
    script:
        "../scripts/genotypes/clean.py"
