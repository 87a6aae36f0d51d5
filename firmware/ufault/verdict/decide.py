"""The only code that names a verdict."""

from ufault.evidence.evidence import Evidence
from ufault.model.finding import Finding, has
from ufault.verdict.location import Location

INTERNAL = "internal"
EXTERNAL = "external"
NONE = "none"
UNKNOWN = "unknown"


def decide(of_records: list[Finding], evidence: Evidence, location: Location) -> tuple[str, list[Finding]]:
    """The verdict, and the findings that bear on it. The first row that holds gives both."""
    of_both = of_records + location.findings
    warnings = [finding for finding in of_records if not (finding.refuses() or finding.leaves_out())]
    of_the_method = [finding for finding in location.findings if finding.code == "method-failed"]
    records_refused = any(finding.refuses() for finding in of_records)
    place_refused = any(finding.refuses() for finding in location.findings)
    like_load = max(evidence.drawn_a, location.fault_a) < evidence.largest_load_a
    # With no load to subtract, only a place on the line is trusted.
    dismissed = evidence.switching or like_load or evidence.outside

    table = (
        (has(of_records, "soon-after") and dismissed, UNKNOWN, of_records),
        (evidence.switching, NONE, warnings),
        (not evidence.has_ends, UNKNOWN, of_records),
        (like_load and (evidence.slight or not records_refused), NONE, of_records),
        (records_refused, UNKNOWN, of_records if evidence.outside else of_both),
        (evidence.outside, EXTERNAL, of_records + of_the_method),
        (place_refused, UNKNOWN, of_both),
        (location.beyond, EXTERNAL, of_both),
        (True, INTERNAL, of_both),
    )
    return [row[1:] for row in table if row[0]][0]
