"""Where a method puts the fault, and what there is to search."""

from ufault.model.finding import Finding
from ufault.model.line import Section
from ufault.model.value import Value


class Stretch(Value):
    """A part of one section to search, and the likeliest place in it. All are km from its `from` end."""

    substation_km: float | None = None  # on a feeder, the way from its head to the likeliest place

    def __init__(self, section: Section, km: float, low_km: float, high_km: float) -> None:
        self.section = section
        self.km = km
        self.low_km = low_km
        self.high_km = high_km

    def width_km(self) -> float:
        return self.high_km - self.low_km

    def within_the_section(self) -> "Stretch":
        length_km = self.section.length_km
        km, low_km, high_km = [min(max(one, 0), length_km) for one in (self.km, self.low_km, self.high_km)]
        return self.replaced(km=km, low_km=low_km, high_km=high_km)


class Location(Value):
    """`place` is None if no method was run, or it failed. `reason` is a code for why `auto` chose it."""

    def __init__(self, method: str = "", reason: str = "", findings: list[Finding] | None = None) -> None:
        self.method = method
        self.reason = reason
        self.findings = findings or []
        self.place: Stretch | None = None
        self.other_places: list[Stretch] = []  # another branch, or where the search runs on past a joint
        self.half_km = 0.0
        self.beyond = False  # one end puts it past the line's ends, or on the other circuit
        self.at_a_terminal = False  # the search takes in a terminal
        self.fault_type: str | None = None  # from a method that knows better than the classifier
        self.fault_a = 0.0  # the positive-sequence current in a fault on the line, where it is known
        self.fault_current_a: float | None = None  # on a feeder, the largest phase's in the fault itself
        self.resistance_ohm: float | None = None
        self.indices: dict[str, float] | None = None
