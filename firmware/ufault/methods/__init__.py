"""The locating methods by name. Each is imported when first used, so a relay holds only what it needs.

A method is a function of a `Fault`. It returns an `Estimate`, or raises `NotApplicable`.
"""

from ufault.errors import NotApplicable, Unplaceable
from ufault.model.finding import Finding
from ufault.runtime import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ufault.model.line import LineModel

    Function = Callable[..., Any]

# How many terminals' records a method reads.
AS_GIVEN = const(0)
ONE_END = const(1)
TWO_ENDS = const(2)
SEVERAL_ENDS = const(3)


class Method:
    """What a method needs, and what it can model.

    `function` is the method, or the name of the module here that has it. `through_banks` is the same for
    a line with series capacitors. An `as_built` one is made exact on a line's own towers.
    """

    def __init__(
        self,
        name: str,
        function: "Function | str",
        reads: int,
        through_banks: "Function | str | None" = None,
        as_built: bool = False,
        needs_one_clock: bool = False,
    ) -> None:
        self.name = name
        self.function = function
        self.reads = reads
        self.through_banks = through_banks
        self.as_built = as_built
        self.needs_one_clock = needs_one_clock

    def load(self, line: "LineModel") -> "Function":
        function = self.through_banks if line.compensated and self.through_banks else self.function
        if not isinstance(function, str):
            return function
        name = self.name.replace("-", "_")
        return getattr(__import__("ufault.methods." + function, None, None, (name,)), name)

    def obstacle(self, line: "LineModel", records: int) -> str | None:
        """Why it cannot work on `line` with that many terminals' records, whatever they hold."""
        tapped = len(line.terminals) > 2
        if self.name == "radial" and not line.radial:
            return "it needs a line file with radial = true"
        if line.radial and self.function not in ("radial", "classical"):
            return "it does not model a radial feeder"
        if self.reads >= TWO_ENDS and records < 2:
            return "it needs records from two terminals or more"
        if self.reads == TWO_ENDS and tapped:
            return "it needs a line with two terminals"
        if line.compensated and self.reads != ONE_END and not self.through_banks:
            return "it does not model a series capacitor"
        if line.compensated and self.through_banks and tapped:
            return "it models a series capacitor only on a line with two terminals"
        return None

    def failure(self, error: BaseException) -> Finding:
        """What an error in the method says of the records. Any other error is raised again."""
        if isinstance(error, NotApplicable):
            return Finding("not-applicable", method=self.name, cause=str(error))
        if isinstance(error, Unplaceable):
            return Finding("unrecorded-branch", sections=str(error))
        if isinstance(error, ArithmeticError):
            return Finding("degenerate")
        raise error


_REGISTERED: list[Method] = []


def register(method: Method) -> None:
    """From here on, a relay's settings can name it."""
    _REGISTERED.append(method)


def names() -> tuple[str, ...]:
    return tuple(method.name for method in _REGISTERED)


def named(name: str) -> Method:
    return _REGISTERED[names().index(name)]


register(Method("reactance", "classical", ONE_END))
register(Method("takagi", "classical", ONE_END))
register(Method("modified-takagi", "classical", ONE_END))
register(Method("wiszniewski", "classical", ONE_END))
register(Method("eriksson", "classical", ONE_END))
register(Method("one-end", "one_end", ONE_END, through_banks="series", as_built=True))
register(
    Method(
        "synchronised", "synchronised", TWO_ENDS, through_banks="series", as_built=True, needs_one_clock=True
    )
)
register(Method("unsynchronised", "unsynchronised", TWO_ENDS, through_banks="series", as_built=True))
register(Method("relay-impedances", "relay_impedances", TWO_ENDS))
register(Method("voltages", "voltages", TWO_ENDS))
register(Method("multi-terminal", "multi_terminal", SEVERAL_ENDS, as_built=True))
register(Method("radial", "radial", ONE_END))
