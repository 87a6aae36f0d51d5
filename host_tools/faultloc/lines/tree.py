"""Checks that a line file's sections form one tree, and finds its terminals."""

from __future__ import annotations

from collections import Counter

from faultloc.files.toml_table import Table
from faultloc.lines.line import Line, Section


def leaves(top: Table, sections: tuple[Section, ...], radial: bool) -> list[str]:
    """The nodes with one section, once the sections are known to form one tree."""
    degree = Counter(node for section in sections for node in (section.start, section.end))
    joined = {node: {node} for node in degree}
    for section in sections:
        if section.end in joined[section.start]:
            remedy = (
                "A radial feeder has none: leave out the section that holds the open point, or use "
                "`faultloc network` for a closed ring."
                if radial
                else "Sections must form a tree; for a double circuit, give one circuit with z0m_ohm_per_km."
            )
            raise top.error(f"section {section.name} closes a loop. {remedy}")
        group = joined[section.start] | joined[section.end]
        joined.update(dict.fromkeys(group, group))
    first = sections[0].start
    for node in degree:
        if node not in joined[first]:
            raise top.error(f"no sections join {node!r} to {first!r}. Check the spelling of from and to.")
    return [node for node, count in degree.items() if count == 1]


def outward(line: Line, first: str | None = None) -> list[tuple[Section, str]]:
    """Each section with its node that is nearer the node `first`, by default the first section's `from` end.
    A parent comes before its children."""
    found: list[tuple[Section, str]] = []
    reached = [first or line.sections[0].start]
    for node in reached:
        for section in line.sections:
            far = section.end if node == section.start else section.start
            if node in (section.start, section.end) and far not in reached:
                found.append((section, node))
                reached.append(far)
    return found
