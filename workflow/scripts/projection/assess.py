"""The risk of extinction of each population, under each scenario."""

from perennia.lifecycle.cycle import LifeCycle
from perennia.projection.futures import assess_scenarios
from perennia.projection.settings import ProjectionSettings
from perennia.sampling.offers import Offer
from perennia.study.step import step
from perennia.tables.records import load, save
from perennia.tables.results import write_table
from perennia.viability.settings import ViabilitySettings

with step(globals()) as job:
    cycle, settings = LifeCycle(**job.params.life_cycle), ProjectionSettings(**job.params.settings)
    offers = {name: load(list[Offer], job.input[name]) for name in settings.analyses}
    futures = assess_scenarios(cycle, settings, offers, ViabilitySettings(**job.params.viability), job.params.seed)
    write_table(futures, job.output.viability)
    save(futures, job.output.futures)
