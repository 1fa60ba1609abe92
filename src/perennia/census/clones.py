"""What a census cannot tell about clonal offspring, which are never counted on their parent as seeds are."""

from perennia.census.model import CensusModel


def gaps_of_clones(model: CensusModel) -> dict[str, str]:
    """The results that these data cannot give, with the reason."""
    cycle = model.cycle
    if not model.sees_recruits:
        return dict.fromkeys(cycle.clonal, "needs `counts` from two years or more, which show the new shoots")
    nursery = ~model.roles.visible & ~model.roles.dormant
    gaps: dict[str, str] = {}
    for name in cycle.clonal:
        _, entered = cycle.reproduction[name]
        if nursery[cycle.stages.index(entered)]:
            leaving = [step for step, (source, _) in cycle.survival.items() if source == entered]
            reason = f"needs counts of the stage {entered}, without which the number of clones in it is unknown"
            gaps |= dict.fromkeys([name, *leaving, "N", "Ne"], reason)
    return gaps


def warnings_of_clones(model: CensusModel) -> list[str]:
    """A seedling and a clone that join the same two stages look alike in every table."""
    cycle = model.cycle
    return [
        f"counts show only the sum of {seeds} and {copies}, so its division into seedlings and clones rests on their"
        " priors; set `priors` from what you know, or give seedlings a stage of their own"
        for seeds in cycle.sexual
        for copies in cycle.clonal
        if model.sees_recruits and cycle.reproduction[seeds] == cycle.reproduction[copies]
    ]
