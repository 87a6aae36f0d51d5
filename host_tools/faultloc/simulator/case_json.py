"""A case as one line of JSON, which holds only what differs from the defaults."""

from __future__ import annotations

import dataclasses
import json
import types
import typing
from typing import Any

from faultloc.files.toml_table import suggestion
from faultloc.simulator.case import (
    BrokenConductor,
    CapacitorStep,
    Case,
    CaseError,
    Close,
    Fault,
    LoadStep,
    Trip,
)

VERSION = 1
_EVENTS = {
    "fault": Fault,
    "trip": Trip,
    "load_step": LoadStep,
    "close": Close,
    "capacitor_step": CapacitorStep,
    "broken_conductor": BrokenConductor,
}
_EXPECTED = {
    float: "a number",
    int: "a whole number",
    bool: "true or false",
    str: "text in quotes",
    complex: "[R, X]",
    tuple: "a list of the documented length",
}


def case_to_json(case: Case) -> str:
    content = {"version": VERSION} | _plain(case)
    if case.events:
        kinds = {kind: name for name, kind in _EVENTS.items()}
        content["events"] = [{"event": kinds[type(event)]} | _plain(event) for event in case.events]
    return json.dumps(content, separators=(",", ":"))


def case_from_json(text: str) -> Case:
    """The inverse of `case_to_json`. It checks keys and types; `check_case` checks the values."""
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as cause:
        raise CaseError(f"the case is not valid JSON: {cause}. Check its quotes and brackets.") from None
    if isinstance(content, dict) and (version := content.pop("version", VERSION)) != VERSION:
        raise CaseError(f"the case has version {version!r:.20}, but this is {VERSION}. Upgrade faultloc.")
    case: Case = _typed(content, Case, "case")
    return case


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        items = ((field, getattr(value, field.name)) for field in dataclasses.fields(value))
        return {field.name: _plain(item) for field, item in items if item not in (field.default, {})}
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, complex):
        return [value.real, value.imag]
    return value.item() if hasattr(value, "item") else value  # a numpy scalar


def _typed(value: Any, hint: Any, place: str) -> Any:
    """JSON's `value` as the type `hint`."""
    kind, parts = typing.get_origin(hint) or hint, typing.get_args(hint)
    if kind is types.UnionType:
        if types.NoneType not in parts:
            return _event(value, place)
        return None if value is None else _typed(value, parts[0], place)
    if dataclasses.is_dataclass(kind) and isinstance(value, dict):
        return _instance(value, kind, place)
    if kind is dict and isinstance(value, dict):
        return {key: _typed(item, parts[1], f"{place}.{key}") for key, item in value.items()}
    if kind is tuple and isinstance(value, list):
        parts = parts[:1] * len(value) if parts[-1] is ... else parts
        if len(parts) == len(value):
            return tuple(_typed(item, parts[i], f"{place}[{i}]") for i, item in enumerate(value))
    if kind is complex and isinstance(value, list):
        return complex(*_typed(value, tuple[float, float], place))
    if kind in (float, complex) and type(value) in (int, float) and not abs(value) > 1e300:
        return kind(value)
    if kind in (int, bool, str) and type(value) is kind:
        return value
    raise CaseError(f"{place} is {value!r:.40}. Give {_EXPECTED.get(kind, 'an object in braces')}.")


def _event(value: Any, place: str) -> Any:
    name = value.pop("event", None) if isinstance(value, dict) else None
    if not isinstance(name, str) or name not in _EVENTS:
        raise CaseError(f'{place} is of no known kind. Set its "event" to one of {", ".join(_EVENTS)}.')
    return _instance(value, _EVENTS[name], place)


def _instance(content: dict[str, Any], kind: Any, place: str) -> Any:
    hints = typing.get_type_hints(kind)
    for key in content:
        if key not in hints:
            raise CaseError(f"{place} has an unknown key {key!r:.40}. {suggestion(key, list(hints))}")
    for field in dataclasses.fields(kind):
        if field.name not in content and field.default is field.default_factory:  # it has neither
            raise CaseError(f"{place} has no {field.name}. Add it.")
    return kind(**{key: _typed(item, hints[key], f"{place}.{key}") for key, item in content.items()})
