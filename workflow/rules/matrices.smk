# Users' stage matrices → drift, traits, sweeps and viability → figures.

MATRICES = f"{WORK}/matrices"


rule clean_matrices:
    input:
        by_content(*table_files(study.matrices)),
    output:
        **tables("matrices", "cleaning"),
        models=f"{MATRICES}/models.npz",
        remarks=f"{MATRICES}/cleaning.npz",
    log:
        f"{LOGS}/clean_matrices.log",
    conda:
        "../../envs/core.yaml"
    resources:
        mem_mb=memory(1000, per_megabyte=30),
        runtime=minutes(10, per_megabyte=0.5),
    params:
        settings=plain(study.matrices),
        drop=DROP,
        data=checksums(*table_files(study.matrices)),
        code=code("matrices/clean"),
    script:
        "../scripts/matrices/clean.py"


rule solve_matrices:
    input:
        rules.clean_matrices.output.models,
    output:
        **tables("matrices", "summary", "structure", "elasticities", "curves", "paths"),
        solved=f"{MATRICES}/solved.npz",
    log:
        f"{LOGS}/solve_matrices.log",
    conda:
        "../../envs/core.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes(120),
    params:
        settings=plain(study.matrices, "sizes", "sensitivity"),
        code=code("matrices/solve"),
    script:
        "../scripts/matrices/solve.py"


rule assess_matrices:
    input:
        rules.clean_matrices.output.models,
    output:
        **tables("matrices", "viability"),
        futures=f"{MATRICES}/futures.npz",
    log:
        f"{LOGS}/assess_matrices.log",
    conda:
        "../../envs/core.yaml"
    resources:
        mem_mb=memory(2000),
        runtime=minutes(60),
    params:
        settings=plain(study.matrices, "sizes"),
        viability=plain(study.viability),
        seed=study.seed,
        code=code("matrices/assess"),
    script:
        "../scripts/matrices/assess.py"


rule describe_matrices:
    input:
        rules.clean_matrices.output,
        rules.solve_matrices.output,
        rules.assess_matrices.output,
        futures=rules.assess_matrices.output.futures,
        models=rules.clean_matrices.output.models,
        remarks=rules.clean_matrices.output.remarks,
        solved=rules.solve_matrices.output.solved,
    output:
        figures=folder("results/matrices/figures"),
        section=f"{MATRICES}/section.json",
    log:
        f"{LOGS}/describe_matrices.log",
    conda:
        "../../envs/core.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes(30),
    params:
        settings=plain(study.matrices, "sensitivity"),
        viability=plain(study.viability),
        code=code("matrices/describe"),
    script:
        "../scripts/matrices/describe.py"
