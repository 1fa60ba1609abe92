"""docs/sources.md names only files that the code writes, and leaves out none of the dissertation's figures."""

import ast
import re

from tests.studies import ROOT

PAGE = (ROOT / "docs/sources.md").read_text("utf-8")
FILES = re.findall(r"`(\w+)/(?:\S*/)?([^`/]+)\.(png|tsv)`", PAGE)


def figures_of(analysis):
    """The first argument of each call of `section.figure`, with * for a part that varies."""
    names = set()
    for path in (ROOT / "src/perennia" / analysis.replace("_", "")).glob("report*.py"):
        for call in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(call, ast.Call) and ast.unparse(call.func) == "section.figure":
                names.add(re.sub(r"_?\{.*?\}_?", "*", ast.unparse(call.args[0]).removeprefix("f").strip("'\"")))
    return names


def tables_of(analysis):
    rules = " ".join(path.read_text("utf-8") for path in (ROOT / "workflow/rules").glob("*.smk"))
    return set(re.findall(r"\w+", " ".join(re.findall(rf'tables\(\s*"{analysis}",([^)]*)\)', rules))))


def test_every_file_is_one_that_is_written():
    analyses = {analysis for analysis, *_ in FILES}
    written = {"png": {one: figures_of(one) for one in analyses}, "tsv": {one: tables_of(one) for one in analyses}}
    unknown = [
        f"{analysis}: {name}.{kind}"
        for analysis, name, kind in FILES
        if re.sub(r"_?<\w+>_?", "*", name) not in written[kind][analysis]
    ]
    assert len(FILES) > 70 and unknown == []


def test_every_figure_of_the_dissertation_has_a_row():
    listed = set(re.findall(r"(?:\d\.|A)\d+", " ".join(re.findall(r"\| Figures? ([^|]*)", PAGE))))
    last = {"2.": 10, "3.": 11, "4.": 5, "5.": 6, "A": 9}
    assert listed == {f"{chapter}{number + 1}" for chapter, count in last.items() for number in range(count)}
