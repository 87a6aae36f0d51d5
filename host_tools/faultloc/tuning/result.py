"""What learning a line gives."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, field
from statistics import fmean
from typing import Any

VERSION = 1


@dataclass(frozen=True)
class Impedance:
    """The `quantity` z1 or z0 of like `sections`. `uncertainty_ohm_per_km` holds R's and X's, at 95 %.

    One that the faults could not tell is not `learned`, and keeps its old value.
    """

    quantity: str
    sections: tuple[str, ...]
    old_ohm_per_km: complex
    new_ohm_per_km: complex
    uncertainty_ohm_per_km: complex
    learned: bool


@dataclass(frozen=True)
class Check:
    """How far from a fault's known place one terminal's record alone puts it, or None if it gives no place.

    `after_km` is with the impedances that the other faults give.
    """

    case: str
    terminal: str
    before_km: float | None
    after_km: float | None


@dataclass(frozen=True)
class Tuning:
    """Either `declined` says why there is no new line file, or `text` is that file.

    `left_out` gives the reason for each case that was not used.
    """

    declined: str | None = None
    impedances: tuple[Impedance, ...] = ()
    checks: tuple[Check, ...] = ()
    left_out: dict[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    text: str | None = field(default=None, repr=False)

    @property
    def mean_errors_km(self) -> tuple[float, float] | None:
        """Before and after, over the checks that gave a place both times."""
        pairs = [(one.before_km, one.after_km) for one in self.checks]
        both = [(before, after) for before, after in pairs if before is not None and after is not None]
        if not both:
            return None
        return fmean(before for before, _ in both), fmean(after for _, after in both)

    def as_dict(self) -> dict[str, Any]:
        """Without the file's text, in JSON's types. An impedance is [R, X]."""
        before_km, after_km = self.mean_errors_km or (None, None)
        found = {"version": VERSION} | asdict(self) | {"mean_before_km": before_km, "mean_after_km": after_km}
        del found["text"]
        return dict(json.loads(json.dumps(found, default=lambda ohm: [ohm.real, ohm.imag])))
