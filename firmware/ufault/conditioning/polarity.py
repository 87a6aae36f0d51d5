"""Finds the end whose CTs are reversed. Loaded only when the ends' loads do not add up."""

from ufault.conditioning.load_flow import LoadFlow
from ufault.evidence import agreement, direction
from ufault.evidence.evidence import REVERSE
from ufault.model.end import End
from ufault.model.finding import Finding
from ufault.model.line import AERIAL, LineModel
from ufault.model.sequence import Loop

_REVERSED_CTS = [1.0] * 3 + [-1.0] * 6


def with_polarity_mended(line: LineModel, ends: list[End], loop: Loop) -> tuple[list[End], list[Finding]]:
    """Mends an end whose three CTs are reversed. Load alone cannot say which end it is, nor tell it from
    a tapped load that both ends feed, so the fault must bear it out."""
    z = line.sections[0].z[AERIAL]
    for suspect in sorted(ends, key=lambda end: ((end.source() or 0j) / z).real):
        trial = [end.rescaled(_REVERSED_CTS) if end is suspect else end for end in ends]
        flow = LoadFlow(line, trial)
        load_fits = not flow.missing_a() and flow.voltages_fit()
        behind = any(direction.side(line, end) == REVERSE for end in trial)
        if load_fits and (not behind or agreement.through_current_fits(line, trial, loop)):
            return trial, [Finding("reversed-cts", suspect.name)]
    return ends, []
