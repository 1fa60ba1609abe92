# Field data → parameters and batches of points → runs under random fires → tables and figures.

SEROTINY = f"{WORK}/serotiny"


checkpoint plan_serotiny:
    input:
        by_content(*table_files(study.serotiny)),
    output:
        **tables("serotiny", "parameters", "cone_model", "cone_survival", "cleaning"),
        field=f"{SEROTINY}/field.npz",
        design=f"{SEROTINY}/design.npz",
        remarks=f"{SEROTINY}/cleaning.npz",
        units=f"{SEROTINY}/batches.json",
    log:
        f"{LOGS}/plan_serotiny.log",
    conda:
        "../../envs/core.yaml"
    resources:
        mem_mb=memory(1000, per_megabyte=30),
        runtime=minutes(30, per_megabyte=0.5),
    params:
        settings=plain(study.serotiny),
        seed=study.seed,
        drop=DROP,
        data=checksums(*table_files(study.serotiny)),
        code=code("serotiny/plan"),
    script:
        "../scripts/serotiny/plan.py"


rule simulate_serotiny:
    input:
        unit_input(checkpoints.plan_serotiny),
    output:
        f"{SEROTINY}/simulated/{{unit}}.npz",
    log:
        f"{LOGS}/simulate_serotiny/{{unit}}.log",
    conda:
        "../../envs/core.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes(120),
    params:
        data=unit_checksum(checkpoints.plan_serotiny),
        code=code("serotiny/simulate"),
    script:
        "../scripts/serotiny/simulate.py"


rule summarise_serotiny:
    input:
        field=f"{SEROTINY}/field.npz",
        design=f"{SEROTINY}/design.npz",
        simulated=for_units(checkpoints.plan_serotiny, rules.simulate_serotiny.output[0]),
    output:
        **tables("serotiny", "frequency", "trajectories", "fitness", "thresholds"),
        **tables("serotiny", "sites", "sensitivity", "statements", "sobol"),
        summarised=f"{SEROTINY}/summarised.npz",
    log:
        f"{LOGS}/summarise_serotiny.log",
    conda:
        "../../envs/core.yaml"
    resources:
        mem_mb=memory(2000),
        runtime=minutes(30),
    params:
        settings=plain(study.serotiny, "fire_intervals", "squirrel_densities", "trajectory_years", "fitness"),
        seed=study.seed,
        code=code("serotiny/summarise"),
    script:
        "../scripts/serotiny/summarise.py"


rule describe_serotiny:
    input:
        rules.plan_serotiny.output,
        rules.summarise_serotiny.output,
        field=rules.plan_serotiny.output.field,
        remarks=rules.plan_serotiny.output.remarks,
        summarised=rules.summarise_serotiny.output.summarised,
    output:
        figures=folder("results/serotiny/figures"),
        section=f"{SEROTINY}/section.json",
    log:
        f"{LOGS}/describe_serotiny.log",
    conda:
        "../../envs/core.yaml"
    resources:
        mem_mb=memory(2000),
        runtime=minutes(10),
    params:
        code=code("serotiny/describe"),
    script:
        "../scripts/serotiny/describe.py"
