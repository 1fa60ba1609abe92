"""The report's part on which sites were kept."""

from perennia.errors import counted
from perennia.genotypes import figures
from perennia.genotypes.tables import Prepared
from perennia.report.section import Section
from perennia.tables.results import file_stem

_FEW_SITES, _MANY_OUTLIERS, _HARD_THINNING = 200, 0.1, 0.05


def describe_sites(section: Section, prepared: Prepared) -> None:
    section.heading("Sites")
    sets = list(prepared.filters.groupby("sample_set", sort=False))
    for name, rows in sets:
        left, notes = (rows.set_index("step")[column] for column in ("sites", "note"))
        where = f" in {name}" * (len(sets) > 1)
        section.findings.append(
            f"{left['outliers']:,} of {left['read']:,} sites were kept for"
            f" {counted(rows.samples.iloc[0], 'sample')}{where}."
        )
        removed = left["one_per_locus"] - left["outliers"]
        if not left["outliers"]:
            section.warnings.append(
                f"No site is left{where} after the step {left.index[left == 0][0]}. Relax that filter."
            )
        elif left["outliers"] < _FEW_SITES:
            section.warnings.append(
                f"Only {counted(left['outliers'], 'site')} left{where}. Differences between stages will be noisy."
            )
        if left["one_per_locus"] < _HARD_THINNING * left["max_het"]:
            section.warnings.append(
                f"Keeping one SNP a locus removed nearly all sites{where}. Check `thin_distance` against your"
                " positions."
            )
        if removed > _MANY_OUTLIERS * left["one_per_locus"]:
            section.warnings.append(
                f"The outlier scan removed {removed:,} of {left['one_per_locus']:,} sites{where} ({notes['outliers']})."
                " Relatives or large linked blocks can cause this. Look at the scree plot, and consider setting"
                " `components`."
            )
    section.table(
        prepared.filters,
        {"sample_set": "Sample set", "step": "Step", "sites": "Sites left", "samples": "Samples", "note": "Note"},
        "From genotypes/filters.tsv.",
    )
    for position, (name, rows) in enumerate(sets):
        scree, sites, scores = (
            table[table.sample_set == name] for table in (prepared.scree, prepared.outliers, prepared.pca)
        )
        if scree.neutral_share.count() < 2:
            continue
        with section.folded(f"Structure in sample set {name}", opened=position == 0):
            if len(sites):
                section.figure(
                    f"scan_{file_stem(name)}",
                    figures.scan_figure(scree, sites),
                    f"The scan for sites under selection ({rows.note.iloc[-1]}). Blue components were used, and red"
                    " sites removed.",
                )
            section.figure(
                f"pca_{file_stem(name)}",
                figures.pca_figure(scores, scree),
                "Principal components of individuals, on the sites that were kept.",
            )
