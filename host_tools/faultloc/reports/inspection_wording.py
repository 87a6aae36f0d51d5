"""An inspection in words, shared by the terminal and the page."""

from faultloc.analysis.inspection import Inspection
from faultloc.reports.wording import spelt

_SIDES = {"forward": "in front of the CTs", "reverse": "behind the CTs", "unknown": "direction unknown"}


def _fault(found: Inspection) -> str:
    if found.inception_s is None:
        return "none identified"
    text = f"{found.fault_type} from {found.inception_s:.4f} s"
    if found.clearing_s is None or not found.frequency_hz:
        return text
    cycles = (found.clearing_s - found.inception_s) * found.frequency_hz
    return f"{text} to {found.clearing_s:.4f} s ({cycles:.1f} cycles)"


def _earth_fault(found: Inspection) -> str | None:
    if found.earth_fault is None:
        return None
    return f"phase {found.earth_fault.phase}, {_SIDES[found.earth_fault.direction]}"


def _prefault(kv: float) -> str:
    return f"{kv:.4g} kV to ground" if kv >= 1 else f"{1000 * kv:.4g} V to ground"


def record_facts(found: Inspection) -> list[tuple[str, str]]:
    """What `inspect` says, less what the record does not show."""
    stages = found.timeline if found.fault_type else ()
    rows = [
        ("Station", found.station),
        ("Recorder", found.device),
        ("Starts", spelt(found.time)),
        ("Duration", f"{found.duration_s:.4g} s"),
        ("Frequency", f"{found.frequency_hz:g} Hz" if found.frequency_hz else "not stated"),
        ("Channels", ", ".join(found.analog_channels)),
        *((f"  {role}", name) for role, name in (found.channels or {}).items()),
        ("Status", f"{len(found.status_channels)} channels" if found.status_channels else None),
        ("Pre-fault", None if found.prefault_kv is None else _prefault(found.prefault_kv)),
        ("Fault", _fault(found)),
        *((f"  {stage.time_s:.4f} s", f"{stage.state} {stage.fault_type or ''}") for stage in stages),
        ("Earth fault", _earth_fault(found)),
        ("Relay says", found.relay),
    ]
    return [(label, text) for label, text in rows if text]
