"""The report's part on inbreeding, null alleles and selfing."""

import pandas as pd

from perennia.errors import FAULT, counted, some
from perennia.genotypes import figures_plants as figures
from perennia.genotypes.loci import EXCESS_SIGN
from perennia.genotypes.mating import ALL_ALIKE, APOMIXIS, BY_DEGREES, FROM_MOTHERS, MAYBE_DROPOUT, UNINFORMATIVE
from perennia.genotypes.report_phrases import groups_of, with_estimates
from perennia.genotypes.structure import MIXED
from perennia.report.numbers import estimate, number
from perennia.report.section import Section

_FEW_GROUPS = 3
_AS_FROM_KIN = 0.15  # a rate that a few offspring of close kin can mimic, having lost a quarter or more of their Ho


def describe_inbreeding(section: Section, diversity: pd.DataFrame) -> None:
    given = diversity.dropna(subset="fis_low")
    if given.empty:
        return
    sound = given[~given.note.str.contains(MIXED)]
    fewer, more = sound[sound.fis_low > 0], sound[sound.fis_high < 0]
    if len(sound) == 1:
        row = sound.iloc[0]
        verdict = "fewer than" if len(fewer) else "more than" if len(more) else "about as many as"
        section.findings.append(
            f"Fis is {estimate(row.fis, row.fis_low, row.fis_high)} in {groups_of(sound)}: heterozygotes are"
            f" {verdict} random mating gives."
        )
    elif len(fewer) or len(more):
        for rows, verdict in ((fewer, "fewer"), (more, "more")):
            if len(rows):
                section.findings.append(
                    f"There are {verdict} heterozygotes than random mating gives in {len(rows):,} of"
                    f" {len(sound):,} groups. Fis, with its 95% interval, is"
                    f" {with_estimates(rows, 'fis', 'fis_low', 'fis_high')}."
                )
    elif len(sound):
        section.findings.append(
            f"Fis runs from {number(sound.fis.min(), 2)} to {number(sound.fis.max(), 2)}, and every interval holds 0,"
            " as under random mating."
        )
    section.figure(
        "fis",
        figures.intervals_figure(given, ("fis_low", "fis", "fis_high"), "Fis"),
        "Fis with 95% intervals, over both plants and loci. Selfing raises it, and so do mating among kin, mixed"
        " groups, null alleles and dropout. Clones and collapsed paralogues can lower it.",
    )


def describe_loci(section: Section, loci: pd.DataFrame) -> None:
    for note in loci.note[loci.note.str.contains(FAULT)]:
        section.warnings.append(f"The loci were not described: {note}.")
    variable = loci.dropna(subset="fis")
    if variable.empty:
        return
    section.heading("Loci")
    signs = variable[variable.null_alleles == 1].sort_values("null_frequency", ascending=False, kind="stable")
    if len(signs):
        section.warnings.append(
            f"{len(signs):,} of {len(variable):,} loci show signs of null alleles: {some(signs.locus)}. They have fewer"
            " heterozygotes than the other loci predict, which raises Fis but not the selfing rate. They were kept."
        )
    else:
        section.text(
            "No locus has significantly fewer heterozygotes than the others predict, as a null allele gives. A single"
            " SNP seldom shows one."
        )
    excess = variable[variable.note == EXCESS_SIGN]
    if len(excess):
        section.warnings.append(
            f"{len(excess):,} of {len(variable):,} loci have {EXCESS_SIGN}: {some(excess.locus)}. They lower Fis, Fst"
            " and Sp. `filters.max_het` removes such loci."
        )
    few = len(variable) <= figures.MOST_NAMED
    section.figure(
        "loci",
        figures.loci_figure(variable),
        f"Fis of each locus within stages and populations{', with 95% intervals' if few else ''}. Inbreeding moves all"
        " loci alike, and a null allele only its own.",
    )
    headings = {"locus": "Locus", "alleles": "Alleles", "missing": "Missing share", "ho": "Ho", "hs": "Hs"}
    headings |= {"fis": "Fis", "null_frequency": "Null allele's frequency", "note": "Note"}
    if few or len(signs):
        with section.folded("The loci" if few else "The loci with signs of null alleles"):
            section.table(variable if few else signs, headings, "From genotypes/loci.tsv.")


def _selfing_findings(section: Section, given: pd.DataFrame) -> None:
    sound = given[~given.note.str.contains(MIXED)]
    informed = ~sound.note.str.contains(UNINFORMATIVE)
    # Seeds that have none but their mother's alleles were selfed, however poorly a few mothers give the rate.
    selfed = sound[(sound.low > 0) & (informed | (sound.method == FROM_MOTHERS))]
    crossed = sound[(sound.low == 0) & informed]
    low_rate = (selfed.selfing <= _AS_FROM_KIN) & (selfed.method != FROM_MOTHERS)
    for rows, verdict in ((selfed[~low_rate], "selfed"), (selfed[low_rate], "selfed, or born of close kin")):
        if len(rows):
            section.findings.append(
                f"Some plants were {verdict}. Their share, with its 95% interval, is"
                f" {with_estimates(rows, 'selfing', 'low', 'high')}."
            )
    if len(crossed):
        where = groups_of(crossed) if len(crossed) <= _FEW_GROUPS else f"{len(crossed):,} of {len(given):,} groups"
        limits = " to ".join(dict.fromkeys(number(limit, 2) for limit in (crossed.high.min(), crossed.high.max())))
        section.findings.append(f"No selfing is shown in {where}. The rate's upper 95% limit is {limits}.")


def describe_selfing(section: Section, mating: pd.DataFrame) -> None:
    section.heading("Selfing")
    section.text(
        "A selfed plant lacks heterozygotes at every locus, so selfing shows as plants that differ in heterozygosity"
        " (identity disequilibrium, g2). Null alleles and dropout do not mimic that as they do Fis. Seeds whose mothers"
        " were genotyped are held against them instead. The rate is the share of a stage's plants that were selfed,"
        " so it falls from seed to adult where selfed plants die young."
    )
    given = mating.dropna(subset="selfing")
    _selfing_findings(section, given)
    alike = mating.note.str.contains(ALL_ALIKE)
    for among, what in (
        (mating.selfing.isna(), "Selfing could not be estimated for {}."),
        (mating.note.str.contains(UNINFORMATIVE) & ~alike, f"For {{}}, {UNINFORMATIVE}."),
        (alike, f"In {{}}, {ALL_ALIKE}. Their mothers' genotypes would tell which."),
        (mating.note.str.contains(BY_DEGREES), f"In {{}}, {BY_DEGREES}. Mating among kin can do the same."),
        (mating.note.str.contains(MAYBE_DROPOUT) & (mating.low > 0), f"In {{}}, {MAYBE_DROPOUT}."),
        (mating.note.str.contains(APOMIXIS), f"In {{}}, some {APOMIXIS}."),
    ):
        if among.any():
            section.warnings.append(what.format(groups_of(mating[among])))
    if len(given):
        section.figure(
            "selfing",
            figures.intervals_figure(given, ("low", "selfing", "high"), "share of plants that were selfed", share=True),
            "Selfing with 95% intervals.",
        )
    headings = {"population": "Population", "stage": "Stage", "n": "n", "selfing": "Selfing", "low": "low"}
    headings |= {"high": "high", "g2": "g2", "method": "From", "note": "Note"}
    with section.folded(f"The numbers for {counted(len(mating), 'group')}"):
        section.table(mating, headings, "From genotypes/mating.tsv.")
