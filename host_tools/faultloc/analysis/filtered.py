"""Allows for a record that a relay filtered before it stored it."""

from __future__ import annotations

from faultloc.analysis.request import Request
from faultloc.analysis.widening import way_km, widened
from faultloc.result import Finding, Result

# Of the distance. The filter smears a saturated CT's bad samples and the breaker's opening over a cycle, so
# the fit can leave out neither.
_HIDDEN_ERROR = 0.1
_TEXT = "its record is filtered, so the breaker seems up to a cycle slower and the current smaller"


def allowed_for(request: Request, result: Result) -> Result:
    for terminal in result.terminals:
        if terminal not in request.records or not request.records[terminal].filtered:
            continue
        text = f"{terminal}: {_TEXT}"
        if result.verdict == "internal":
            result = widened(request.line, result, _HIDDEN_ERROR * way_km(request.line, terminal, result))
            text += "; a raw one would give a narrower search"
        result = result.noting([Finding("filtered", terminal, text)])
    return result
