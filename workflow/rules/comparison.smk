# The census's results beside those from genotypes.


rule describe_comparison:
    input:
        census=for_units(checkpoints.clean_census, CENSUS_FIT),
        statistics=STATISTICS,
        inversion=[rules.summarise_inversion.output.gathered] if study.inversion else [],
    output:
        **tables("comparison", "stages", "diversity", "rates", "effective_size", "correlations"),
        figures=folder("results/comparison/figures"),
        section=f"{WORK}/comparison/section.json",
    log:
        f"{LOGS}/describe_comparison.log",
    conda:
        "../../envs/bayes.yaml"
    resources:
        mem_mb=memory(2000),
        runtime=minutes(10),
    params:
        life_cycle=plain(study.life_cycle),
        code=code("comparison"),
    script:
        "../scripts/comparison.py"
