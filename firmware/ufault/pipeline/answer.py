"""What the stages found about one disturbance."""

from ufault.conditioning.conditioned import Conditioned
from ufault.evidence.evidence import Evidence
from ufault.model.finding import Finding
from ufault.verdict.decide import decide
from ufault.verdict.location import Location


class Answer:
    """What each stage gave, and the verdict on them. `noted` is what was found by comparing answers."""

    def __init__(
        self, given: Conditioned, evidence: Evidence, location: Location, noted: list[Finding] | None = None
    ) -> None:
        self.given = given
        self.evidence = evidence
        self.location = location
        self.noted = noted or []
        self.verdict, self.findings = decide(
            given.findings + evidence.findings + self.noted, evidence, location
        )

    def noting(self, finding: Finding) -> "Answer":
        return Answer(self.given, self.evidence, self.location, self.noted + [finding])

    def points_outside(self) -> bool:
        return self.evidence.outside or self.location.beyond
