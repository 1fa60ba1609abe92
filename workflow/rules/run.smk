# What happens as a run begins and ends.

import shutil

from perennia.errors import FAULT_STATUS, some
from perennia.running import hooks
from perennia.study.paths import KEPT
from perennia.study.unfinished import remove_outdated, remove_unfinished


def due_outputs():
    return [str(output) for job in workflow.dag.needrun_jobs() for output in job.output]


def before_any_job():
    """Bad data stop the run before any result changes."""
    from perennia.study.check import check_data

    with plain_errors():
        check_data(study)
    plan.store()
    if not workflow.touch:
        remove_outdated([REPORT, *due_outputs()])
    if workflow.dag_settings.forceall or workflow.dag_settings.forcerun:
        shutil.rmtree(KEPT, ignore_errors=True)
    hooks.start_jobs_warm()
    hooks.report_jobs(sum(not job.output for job in workflow.dag.needrun_jobs()))


def after_success():
    if changed := plan.changed_inputs():
        print(f"{some(changed)} changed after it was read. Run again to use the new content.", file=sys.stderr)
    if count_faults() != FAULTS:
        sys.exit(FAULT_STATUS)


def after_failure():
    """A fault of ours that stopped one analysis does not cost the report on the others."""
    from perennia.study.reporting import write_report

    if count_faults() == FAULTS:
        return
    if any(job.rule.name == "report" for job in workflow.dag.jobs):
        whole = [name for name in study.parts if Path(figures_of(name)).exists()]
        missing = [name for name in study.parts if name not in whole]
        write_report([section_of(name) for name in whole], PROVENANCE_RECORD, **ABOUT, missing=missing)
    sys.exit(FAULT_STATUS)


if not workflow.is_main_process:
    hooks.leave_the_run()
elif not workflow.output_settings.dryrun:
    hooks.end_with_the_run()
    remove_unfinished()
