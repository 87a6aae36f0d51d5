"""What a crew needs of the page: each place, its towers, and ways to take a position along."""

from __future__ import annotations

import base64
from typing import Any

from faultloc.reports.map import as_kml
from faultloc.reports.page.schematic import schematic
from faultloc.reports.places import Place, degrees, places
from faultloc.reports.wording import Wording, km_per_unit
from faultloc.routes.route import Position

_MAP_LINK = "https://www.openstreetmap.org/?mlat={0:.5f}&mlon={1:.5f}#map=16/{0:.5f}/{1:.5f}"
_KML_LINK = "data:application/vnd.google-earth.kml+xml;base64,"


def crew_values(words: Wording) -> dict[str, Any]:
    """For crew.html. With several places, each has its own facts, and the fault keeps the rest."""
    found, facts = places(words), words.facts()
    if len(found) > 1:
        of_places = {"Then search", *dict(found[0].facts(words))}
        facts = [(label, text) for label, text in facts if label not in of_places]
    is_mapped = any(place.position for place in found)
    return {
        "facts": facts,
        "places": [_shown(words, place) for place in found],
        "schematic": schematic(words, found) if found else None,
        "kml_link": _KML_LINK + base64.b64encode(as_kml(words).encode()).decode() if is_mapped else None,
    }


def _shown(words: Wording, place: Place) -> dict[str, Any]:
    towers = [
        {
            "name": tower.name,
            "distance": f"{tower.km / km_per_unit(words.line):.2f} {words.line.unit}",
            "position": _linked(tower.position),
            "is_nearest": tower.name == place.nearest,
        }
        for tower in place.towers
    ]
    return {
        "rank": place.rank,
        "section": place.section,
        "title": place.title(words),
        "facts": place.facts(words),
        "position": _linked(place.position),
        "towers": towers,
    }


def _linked(position: Position | None) -> dict[str, str] | None:
    return {"text": degrees(position), "link": _MAP_LINK.format(*position)} if position else None
