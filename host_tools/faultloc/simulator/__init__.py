"""An electromagnetic-transient simulator of a line's faults. docs/simulator.md describes it."""

from faultloc.simulator.batch import simulate
from faultloc.simulator.case import (
    FAULT_TYPES,
    BrokenConductor,
    CapacitorStep,
    Case,
    Close,
    Fault,
    Feeder,
    Instruments,
    LoadStep,
    Source,
    Trip,
)
from faultloc.simulator.case_json import case_from_json, case_to_json
from faultloc.simulator.checks import check_case

__all__ = [
    "FAULT_TYPES",
    "BrokenConductor",
    "CapacitorStep",
    "Case",
    "Close",
    "Fault",
    "Feeder",
    "Instruments",
    "LoadStep",
    "Source",
    "Trip",
    "case_from_json",
    "case_to_json",
    "check_case",
    "simulate",
]
