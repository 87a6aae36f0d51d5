"""What a check found, and what that does to the answer.

The sentences are in `verdict/sentences.py`, which a board loads only while it words an answer.
"""

# These only inform. A finding of this kind may also widen the search.
WARNINGS = (
    "acb-rotation",
    "asymmetry-ignored",
    "at-far-bus",
    "both-circuits",
    "clipped",
    "ct-saturated",
    "distorted",
    "earth-fault-ended",
    "evolved",
    "load-angle",
    "load-missing",
    "method-differs",
    "missing-terminal",
    "near-joint",
    "no-peer",
    "no-pre-fault",
    "poor-fit",
    "reversed-cts",
    "reversed-input",
    "second-place",
    "soon-after",
    "source-differs",
    "spread",
    "surer-end",
    "two-earth-faults",
    "unbalanced-before",
)
# These make a terminal's record unusable. The other terminals answer.
LEAVING_OUT = (
    "bus-voltage",
    "no-other-circuit",
    "no-voltage",
    "phases-rolled",
    "phases-swapped",
    "too-short",
    "voltage-ratio",
)
# Every other code refuses the answer. So a new check cannot pass for a warning by being forgotten here.


class Finding:
    """`code` is the same in every release. `terminal` is None unless it is about one.

    `widens_km` is added to the search, each way. `values` are what its sentence quotes, by name.
    """

    def __init__(
        self, code: str, terminal: str | None = None, widens_km: float = 0, **values: object
    ) -> None:
        self.code = code
        self.terminal = terminal
        self.widens_km = widens_km
        self.values = values

    def leaves_out(self) -> bool:
        return self.code in LEAVING_OUT

    def refuses(self) -> bool:
        return self.code not in WARNINGS and not self.leaves_out()


def has(findings: list[Finding], *codes: str) -> bool:
    return any(finding.code in codes for finding in findings)


def widening_km(findings: list[Finding]) -> float:
    return sum(finding.widens_km for finding in findings)
