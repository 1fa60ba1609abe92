# Every analysis's section → one page.

UNUSED = [name for name in (*ANALYSES, "comparison") if name not in (*study.analyses, *study.parts)]


rule report:
    input:
        [getattr(rules, f"describe_{name}").output.figures for name in study.parts],
        sections=[f"{WORK}/{name}/section.json" for name in study.parts],
    output:
        page=REPORT,
        provenance="results/provenance.json",
    log:
        f"{LOGS}/report.log",
    localrule: True
    conda:
        "../../envs/core.yaml"
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(10),
    params:
        about={"title": study.title, "unused": UNUSED},
        provenance=provenance(study, IN_CONDA),
        code=code("report"),
    script:
        "../scripts/report.py"
