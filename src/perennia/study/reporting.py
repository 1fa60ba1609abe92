"""Writing the report, its provenance, and the headlines with which `perennia run` ends."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from perennia.report.page import render
from perennia.report.section import Section
from perennia.study.paths import HEADLINES, PROVENANCE, REPORT
from perennia.tables.results import write_text


def write_report(
    section_files: Sequence[str],
    provenance: Mapping[str, Any],
    title: str,
    unused: Sequence[str],
    missing: Sequence[str] = (),
) -> None:
    """`unused` names the analyses that the study does not have, and `missing` those that it has but that failed."""
    warnings = [
        f"The part `{name}` is missing, since one of its steps failed. The logs in results/logs say why."
        for name in missing
    ]
    warnings += [
        f"results/{name} is left from an earlier config, and is not part of this report."
        for name in unused
        if Path("results", name).exists()
    ]
    sections = [Section.read(path) for path in section_files]
    headlines = {
        "findings": {section.title: section.findings[0] for section in sections if section.findings},
        "warnings": len(warnings) + sum(len(section.warnings) for section in sections),
    }
    write_text(json.dumps(headlines), HEADLINES)
    write_text(json.dumps(provenance, indent=2, ensure_ascii=False), PROVENANCE)
    write_text(render(title, sections, provenance, warnings), REPORT)
