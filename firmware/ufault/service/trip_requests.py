"""What a host may ask of a relay while its protection is in service."""

from ufault.link import protocol
from ufault.link.responder import Refusal
from ufault.runtime import TYPE_CHECKING

if TYPE_CHECKING:
    from ufault.elements.protection import Protection


def guard_the_trip(kind: int, protection: "Protection", has_unstored: bool) -> None:
    """Refuses a request that would drop the output, or write the flash while a fault is in hand."""
    _, _, is_high, _ = protection.states()
    if is_high and kind in (protocol.CONFIGURE, protocol.START, protocol.INSTALL):
        raise Refusal("the trip output is high; clear the fault, and reset a latched trip")
    if kind == protocol.CLOCK and (protection.is_timing() or has_unstored):
        raise Refusal("the relay is busy with a fault; set its clock afterwards")


def reset_trip(protection: "Protection") -> None:
    if protection.is_tripped():
        raise Refusal("an element is still tripped; clear the fault first")
    protection.lower()
