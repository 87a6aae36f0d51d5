"""Learns a line's Z1 and Z0 from faults whose places are known. docs/tune.md describes it."""

from faultloc.tuning.learning import tune
from faultloc.tuning.measuring import KnownFault
from faultloc.tuning.result import Tuning

__all__ = ["KnownFault", "Tuning", "tune"]
