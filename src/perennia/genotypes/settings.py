"""The `genotypes` section."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer

from perennia.settings import DISTINCT, ONE_OR_MORE, SWITCH, Name, Settings, Share, Whole
from perennia.tables.spec import TableSpec

Frequency = Annotated[float, Field(ge=0, le=0.5)]
_FOR_SNPS = "Off unless set, where most loci have more than two alleles."


class SuitsMarkers(Settings):
    """Settings with keys that are off, unless they are set, where most loci have more than two alleles."""

    for_snps: ClassVar[tuple[str, ...]] = ()

    @model_serializer(mode="wrap")
    def _leave_unset_keys_out(self, dump: SerializerFunctionWrapHandler) -> Any:
        """A default that was written out would come back as the user's choice."""
        unset = set(self.for_snps) - self.model_fields_set
        return {key: value for key, value in dump(self).items() if key not in unset}


class Filters(SuitsMarkers):
    """Applied in this order, with inclusive limits. The defaults are those of Tsuzuki (2023, section 3.2.5)."""

    for_snps = ("min_maf", "max_het", "one_per_locus", "thin_distance")

    call_rate: Share = Field(0.8, description="The least share of samples called at a site.")
    min_maf: Frequency = Field(0.05, description=f"The least minor allele frequency. {_FOR_SNPS}")
    max_het: Share = Field(0.6, description=f"The greatest share of heterozygous calls. {_FOR_SNPS}")
    one_per_locus: bool = Field(True, description=f"Keep one SNP of each locus. {_FOR_SNPS}")
    thin_distance: Whole = Field(1000, ge=1, description="Base pairs between kept SNPs, where a file names no loci.")


class Outliers(Settings):
    """The pcadapt scan for sites under selection."""

    components: Whole | None = Field(None, ge=1, le=50, description="K. Chosen from the data if not given.")
    alpha: float = Field(0.1, gt=0, lt=1, description="Sites with an adjusted p-value below this are removed.")
    correction: Literal["fdr_bh", "fdr_by", "holm", "bonferroni"] = Field("fdr_bh", description="For multiple tests.")


class LdNe(Settings):
    """Effective size from linkage disequilibrium."""

    min_frequencies: Annotated[list[Frequency], ONE_OR_MORE, DISTINCT] = Field(
        [0.05],
        min_length=1,
        max_length=20,
        description="Alleles rarer than this are ignored. Each value gives one estimate.",
    )
    max_loci: Whole = Field(
        10_000, ge=2, le=200_000, description="With more loci, a random sample of this many is used."
    )
    pairs: Literal["between_chromosomes", "all"] = Field(
        "between_chromosomes", description="Which pairs of loci are used, where the file places them on chromosomes."
    )


class SiteSettings(SuitsMarkers):
    """What decides each population's samples and sites."""

    for_snps = ("outliers",)

    samples: TableSpec | None = Field(
        None,
        description="A table of `sample, population, [stage, mother, x, y, latitude, longitude]`, or a Stacks popmap.",
    )
    sites: TableSpec | None = Field(
        None, description="A table of `population, area`, in m². The census's `sites` serves if this is absent."
    )
    filters: Filters = Field(Filters(), description="Which sites are kept.")
    sample_sets: Literal["together", "per_population"] = Field(
        "together", description="The samples within which the filters and the outlier scan run."
    )
    outliers: Annotated[Outliers | None, SWITCH] = Field(
        Outliers(), description=f"`true`, `false`, or the scan's settings. {_FOR_SNPS}"
    )


class GenotypeSettings(SiteSettings):
    """From called genotypes to heterozygosity by stage, diversity and LD effective size."""

    files: Annotated[list[Name], ONE_OR_MORE, DISTINCT] = Field(
        min_length=1,
        max_length=5000,
        description="VCF (plain or gzip), BCF, PLINK `.bed` or Genepop. Several are joined.",
    )
    ld_ne: Annotated[LdNe | None, SWITCH] = Field(LdNe(), description="`false`, or the estimate's settings.")
    permutations: Whole = Field(1000, ge=0, le=1_000_000, description="For the test between stages; 0 skips it.")
    one_ramet: bool = Field(False, description="Use one ramet of each genet for every statistic.")
    error_rate: float = Field(
        0.01, ge=1e-5, le=0.2, description="The share of calls that are wrong, allowed for in finding relatives."
    )
