"""The point list, as a SCADA engineer needs it to set up a master."""

import csv
from typing import TextIO

from faultloc.files.outputs import spreadsheet_cell
from faultloc_hil.gateway.points import POINTS, Point

Row = dict[str, int | str]


def _row(point: Point, common_address: int, dnp3_address: int) -> Row:
    return {
        "common_address": common_address,
        "dnp3_address": dnp3_address,
        "address": point.address,
        "name": point.name,
        "unit": point.unit,
        "iec104_interrogated": "M_SP_NA_1" if point.is_binary else "M_ME_NC_1",
        "iec104_spontaneous": "M_SP_TB_1" if point.is_binary else "M_ME_TF_1",
        "dnp3_static": "g1v2" if point.is_binary else "g30v1",
        "dnp3_event": "g2v2" if point.is_binary else "g32v3",
        "dnp3_class": point.group.value,
        "dnp3_divide_by": point.dnp3_scale,
        "meaning": point.meaning,
    }


def point_list(relays: int, first_dnp3_address: int) -> list[Row]:
    return [_row(point, k + 1, first_dnp3_address + k) for k in range(relays) for point in POINTS.values()]


def write_csv(rows: list[Row], stream: TextIO) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(rows[0])
    for row in rows:
        writer.writerow(map(spreadsheet_cell, row.values()))
