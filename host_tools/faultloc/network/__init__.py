"""Fault location on feeders and grids. The public API is `__all__`; models need the `network` extra."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from faultloc.lazy import exports
from faultloc.network.errors import MeterError, MissingExtra, ModelError
from faultloc.network.options import METHODS

if TYPE_CHECKING:
    from faultloc.network.locating import locate_on_network
    from faultloc.network.model.network import Network, load_network
    from faultloc.network.readings.phasor_file import Reading, read_phasors
    from faultloc.network.reduction.reducing import feeder_file_text
    from faultloc.network.result import NetworkResult

__all__ = [
    "METHODS",
    "MeterError",
    "ModelError",
    "Network",
    "NetworkResult",
    "Reading",
    "feeder_file_text",
    "load_network",
    "locate_on_network",
    "read_phasors",
]

_NEED_THE_EXTRA = ("Network", "NetworkResult", "feeder_file_text", "load_network", "locate_on_network")
_find = exports(
    __name__,
    {
        "faultloc.network.locating": "locate_on_network",
        "faultloc.network.model.network": "Network load_network",
        "faultloc.network.readings.phasor_file": "Reading read_phasors",
        "faultloc.network.reduction.reducing": "feeder_file_text",
        "faultloc.network.result": "NetworkResult",
    },
)


def __getattr__(name: str) -> Any:
    if name in _NEED_THE_EXTRA and not (find_spec("opendssdirect") and find_spec("scipy")):
        raise MissingExtra(
            'Networks need OpenDSSDirect.py and scipy. In faultloc\'s folder, run: pip install ".[network]"'
        )
    return _find(name)
