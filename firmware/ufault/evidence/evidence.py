"""What the second stage hands on."""

from ufault.model.finding import Finding

FORWARD = "forward"
REVERSE = "reverse"
UNCLEAR = "unclear"


class Evidence:
    """With no usable end, at most `switching` and the type can be known."""

    def __init__(self) -> None:
        self.fault_type: str | None = None
        self.has_ends = False
        self.switching = False  # every terminal shows a breaker's work, or noise
        self.outside = False  # the current passes through the line, or the fault is behind the one end
        self.slight = False  # too small to be a fault, whatever is wrong with the records
        self.drawn_a = 0.0  # the least current that the disturbance draws
        self.largest_load_a = 0.0  # the most that it could draw and still be load
        self.earth_fault: str | None = (
            None  # its direction, if one phase is earthed and the neutral has moved
        )
        self.findings: list[Finding] = []
