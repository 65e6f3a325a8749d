"""Which method is scored against which reference. A run stores this, and the report follows it."""

from collections.abc import Mapping
from dataclasses import dataclass

from ctfexp.experiments.config.plugins import Method
from ctfexp.experiments.config.values import Config


@dataclass(frozen=True, kw_only=True)
class Scoring:
    own: Mapping[str, str]
    """The reference at which each method aims."""
    common: str
    """The reference against which methods are compared whatever they aim at."""
    against_common: list[str]
    """The methods that are scored against it. Each of the others has a twin that is."""
    papers_view: list[str]
    """The methods of a table that stands beside the paper's."""

    def references(self, method: str) -> list[str]:
        common = [self.common] if method in self.against_common else []
        return list(dict.fromkeys([self.own[method], *common]))


def aims_of(method: Method) -> Config:
    """What a method's description says of references, as a run's record has it."""
    return {key: getattr(method, key) for key in ("reference", "common_twin", "only_common")}


def scoring_against(methods: list[str], reference: str) -> Scoring:
    """All against one, whatever they aim at."""
    own = dict.fromkeys(methods, reference)
    return Scoring(own=own, common=reference, against_common=methods, papers_view=methods)


def scoring_for(aims: Mapping[str, Config], common: str) -> Scoring:
    """`aims` has what `aims_of` gives, by method."""
    twins = {aim["common_twin"] for aim in aims.values()}
    originals = [name for name in aims if name not in twins]
    return Scoring(
        own={name: aim["reference"] for name, aim in aims.items()},
        common=common,
        against_common=[
            name
            for name, aim in aims.items()
            if aim["reference"] == common or not aim["common_twin"]
        ],
        papers_view=[name for name in originals if not aims[name].get("only_common")] or originals,
    )
