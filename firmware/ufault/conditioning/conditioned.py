"""What the first stage hands on."""

from ufault.model.end import End
from ufault.model.finding import Finding
from ufault.model.line import LineModel
from ufault.model.value import Value


class Conditioned(Value):
    """`recorded` holds every terminal that gave a measurement, and `ends` those that can be used.

    `line` is at the measured frequency, except a feeder, which has too many sections to copy. `aligned` says
    that the ends' angles can be compared, and `one_clock` that their own time stamps made them so.
    """

    def __init__(
        self, line: LineModel, recorded: list[End], ends: list[End], findings: list[Finding]
    ) -> None:
        self.line = line
        self.recorded = recorded
        self.ends = ends
        self.findings = findings
        self.aligned = self.one_clock = False
