"""The table, the figure and the report's section for the planned studies."""

import pandas as pd

from perennia.inversion.report_design import describe_design
from perennia.lifecycle.cycle import LifeCycle
from perennia.study.describing import describing
from perennia.study.step import step
from perennia.tables.records import load
from perennia.tables.results import stack, write_table

with step(globals()) as job, describing(job, "What to collect") as section:
    widths = stack(load(pd.DataFrame, path) for path in job.input.choices)
    write_table(widths, job.output.design)
    describe_design(section, LifeCycle(**job.params.life_cycle), widths)
