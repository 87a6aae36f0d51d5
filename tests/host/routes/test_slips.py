"""Slips in the files of a crooked line of 121 towers, which geographiclib lays out with uneven spans."""

import json
import random
import zipfile
from dataclasses import replace

import pytest
from geographiclib.geodesic import Geodesic
from hypothesis import given, settings
from hypothesis import strategies as st

from faultloc import InputError
from faultloc.analysis.describing import placed
from faultloc.lines.line import Terminal
from faultloc.result import EndSummary, Result
from faultloc.routes import read_route
from host.files.workbook import xlsx
from host.simulator import lines

SAG = 1.015


def surveyed(seed=1):
    draw, towers, at, km, bearing = random.Random(seed), [], (54.2, -2.9), 0.0, 150.0
    for number in range(1, 122):
        towers.append({"tower": f"T{number}", "km": round(km, 3), "latitude": at[0], "longitude": at[1]})
        bearing = 150 + draw.uniform(-45, 45) if number % 7 == 0 else bearing
        span_km = draw.uniform(0.28, 0.42)
        step = Geodesic.WGS84.Direct(*at, bearing, 1000 * span_km)
        at, km = (round(step["lat2"], 6), round(step["lon2"], 6)), km + span_km
    return towers


TOWERS = surveyed()
FAULTED = TOWERS[40]
LENGTH_KM = SAG * TOWERS[-1]["km"]
MAPPED = ("tower", "latitude", "longitude")


def changed(towers=TOWERS, **by_name):
    return [tower | by_name.get(tower["tower"], {}) for tower in towers]


def stations(north="Northfield", south="Southgate"):
    return changed(T1={"tower": north}, T121={"tower": south})


def cells(towers, columns):
    return [list(columns), *([tower.get(column, "") for column in columns] for tower in towers)]


def table(towers, columns=MAPPED, headings=None):
    rows = cells(towers, columns)
    return "t.csv", "\n".join(",".join(map(str, row)) for row in [headings or rows[0], *rows[1:]])


def place(tower):
    return [tower["longitude"], tower["latitude"]]


def geojson(towers, path=(), properties=lambda k, tower: {"name": tower["tower"]}):
    shapes = [(properties(k, tower), "Point", place(tower)) for k, tower in enumerate(towers)]
    shapes += [({}, "LineString", list(map(place, path)))] * bool(path)
    features = [
        {"type": "Feature", "properties": stated, "geometry": {"type": kind, "coordinates": at}}
        for stated, kind, at in shapes
    ]
    return "t.geojson", json.dumps({"type": "FeatureCollection", "features": features})


def kml(towers, label="<name>{tower}</name>"):
    mark = (
        f"<Placemark>{label}<Point><coordinates>{{longitude}},{{latitude}}</coordinates></Point></Placemark>"
    )
    return "t.kml", f"<kml><Document>{''.join(mark.format(**tower) for tower in towers)}</Document></kml>"


def line_with(folder, name, content, named=("Northfield", "Southgate")):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    line = lines.two_ended(length_km=LENGTH_KM, route=path)
    return replace(line, terminals={"S": Terminal(station=named[0]), "R": Terminal(station=named[1])})


def answer(line, **ends):
    km = SAG * FAULTED["km"]
    return placed(line, Result("internal", "one-end", "AG", "S-R", km, (km - 1, km + 1), ends=ends))


def check(found, doubt=None):
    assert found.route.nearest == "T41"
    off = Geodesic.WGS84.Inverse(found.route.latitude, found.route.longitude, *place(FAULTED)[::-1])
    assert off["s12"] < 120
    assert {one.code for one in found.findings} == ({"route-position"} if doubt else set())
    assert not doubt or doubt in " ".join(found.warnings)


def from_the_south(towers):
    return [tower | {"km": round(TOWERS[-1]["km"] - tower["km"], 3)} for tower in towers[::-1]]


def extra(**columns):
    return [tower | {key: make(k) for key, make in columns.items()} for k, tower in enumerate(TOWERS)]


def in_minutes(degrees, hemispheres):
    minutes, seconds = divmod(abs(degrees) * 3600, 60)
    return f"{minutes // 60:.0f}°{minutes % 60:.0f}'{seconds:.2f}″{hemispheres[degrees < 0]}"


ALL = ("tower", "km", "latitude", "longitude")
DATA = '<name>kml_{km}</name><ExtendedData><Data name="Str_No"><value>{tower}</value></Data></ExtendedData>'
DESCRIBED = "<description><![CDATA[<table><tr><td>POLE</td>\n<td>{tower}</td></tr></table>]]></description>"
SOUND = {
    "backwards": table(stations()[::-1]),
    "backwards, with more words": kml(stations("SS Northfield 220 kV", "SOUTHGATE S/S")[::-1]),
    "backwards, one end named": geojson(stations("T1", "Southgate gantry")[::-1]),
    "backwards, by the nodes": table(stations("S", "R substation")[::-1]),
    "distances from the far end": table(from_the_south(stations()), ALL),
    "the far end in a row alone": table([{"tower": "Southgate"}, *from_the_south(TOWERS)], ALL),
    "the far end in a remark": table(changed(T121={"at": "Southgate"})[::-1], (*MAPPED, "at")),
    "a bay named after the far end": table(changed(T1={"tower": "Southgate bay"})),
    "a remark that points away": table(changed(T1={"at": "towards Southgate"}), (*MAPPED, "at")),
    "the line's name in each row": table(extra(line=lambda k: "Southgate"), (*MAPPED, "line")),
    "a path drawn backwards": geojson(stations(), TOWERS[::-1]),
    "gantries with no position": table([{"tower": "Gantry"}, *TOWERS, {"tower": "Gantry"}]),
    "a gantry with no distance": table([{"tower": "Gantry"}, *TOWERS], ALL),
    "one position not surveyed": table(changed(T41={"latitude": "", "longitude": ""}), ALL),
    "distances sorted by name": table(sorted(TOWERS, key=lambda tower: tower["tower"]), ALL),
    "a row for each circuit": table([tower for tower in TOWERS for _ in "12"]),
    "a heading of two words": table(TOWERS, headings=("Structure #", "Lat", "Long")),
    "a GIS's headings": table(
        extra(fid=int), ("longitude", "latitude", "fid", "tower"), ("X", "Y", "fid", "ref")
    ),
    "a kind beside the name": table(
        extra(s=lambda k: "AB"[k % 2]), ("s", *MAPPED), ("structure", "name", *MAPPED[1:])
    ),
    "degrees and minutes": table(
        [
            t | {"latitude": in_minutes(t["latitude"], "NS"), "longitude": in_minutes(t["longitude"], "EW")}
            for t in TOWERS
        ]
    ),
    "a database's id": geojson(
        TOWERS, (), lambda k, t: {"id": k, "TOWER_ID": 900 - k, "TOWER_NO": t["tower"]}
    ),
    "a heading in Polish": geojson(TOWERS, (), lambda k, t: {"OBJECTID": k, "słup": t["tower"]}),
    "a map's tags": geojson(
        TOWERS, TOWERS, lambda k, t: {"tags": {"structure": "lattice", "ref": t["tower"]}}
    ),
    "extended data": kml(TOWERS, DATA),
    "a table in the description": kml(TOWERS, DESCRIBED),
    "another line's towers": geojson([*TOWERS, *(t | {"longitude": -2} for t in TOWERS)], TOWERS),
}


def renamed(**names):
    return changed(**{old: {"tower": new} for old, new in names.items()})


def numbered(name_of):
    return [t if t is FAULTED else t | {"tower": name_of(k + 1)} for k, t in enumerate(TOWERS)]


def titled(title, towers):
    name, text = table(towers)
    return name, f"{title}\n{text}"


SOUND |= {
    "inserted towers": table(renamed(T13="T14A", T15="T14B", T16="T14/1")),
    "a new number between two": table(numbered(lambda n: "T901" if n == 60 else f"T{n - (n > 60)}")),
    "skipped numbers": table(numbered(lambda n: f"T{n + 6 * (n > 60) + 2 * (n > 90)}")),
    "a restart at a tee": table(numbered(lambda n: f"T{n - 100 * (n > 100)}")),
    "a restart near the end": table(numbered(lambda n: f"T{n - 118 * (n > 118)}")),
    "numbered from both ends": table(numbered(lambda n: f"T{min(n, 122 - n)}")),
    "miles and towers": table(numbered(lambda n: f"{n // 5}/{n % 5 + 1}")),
    "angle towers alone": table([t for k, t in enumerate(TOWERS) if k % 7 == 6 or k in (0, 40, 120)], ALL),
    "a title from the start": titled("Line from Northfield to Southgate", TOWERS),
    "a serial number": table(extra(n=lambda k: k + 1), ("n", *MAPPED), ("No", "Location", "lat", "lon")),
    "location numbers": table(extra(n=lambda k: k + 1), ("n", *MAPPED), ("Sl. No.", "Loc No.", "lat", "lon")),
    "km from the start": table(TOWERS, ALL, ("tower", "km from Northfield", "lat", "lon")),
    "km from the far end": table(
        from_the_south(TOWERS), ALL, ("tower", "Distance from Southgate (km)", "lat", "lon")
    ),
    "metres from the far end": table(
        [t | {"km": round(1000 * t["km"])} for t in from_the_south(TOWERS)],
        ALL,
        ("tower", "Chainage from Southgate S/S (m)", "lat", "lon"),
    ),
}


@pytest.mark.parametrize("case", SOUND)
def test_a_sound_file_gives_its_tower_and_no_warning(tmp_path, case):
    check(answer(line_with(tmp_path, *SOUND[case])))


def moved(*names, north=0.0, sign=1):
    at = {t["tower"]: {"latitude": t["latitude"] + north, "longitude": sign * t["longitude"]} for t in TOWERS}
    return changed(**{name: at[name] for name in names})


def at_anothers_place(name, other):
    return changed(**{name: {key: TOWERS[other][key] + 1e-4 for key in MAPPED[1:]}})


UNNUMBERED = [t if t is FAULTED else t | {"tower": f"{k * 7919 % 1000:03}-x"} for k, t in enumerate(TOWERS)]
MENDED = {
    "a lost sign": (table(moved("T41", sign=-1)), "T41"),
    "a lost sign beside distances": (table(moved("T41", sign=-1), ALL), "T41"),
    "a lost sign beside a path": (geojson(moved("T41", sign=-1), TOWERS), "T41"),
    "a lost sign in a path": (geojson(TOWERS, moved("T3", sign=-1)), "the path strays"),
    "five lost signs in a row": (table(moved(*(f"T{n}" for n in range(8, 13)), sign=-1)), "and 2 more"),
    "the first tower's": (table(moved("T1", sign=-1)), "T1,"),
    "the last two": (kml(moved("T120", "T121", sign=-1)), "T120, T121"),
    "a wrong digit": (table(moved("T20", north=0.01)), "T20"),
    "a small one beside distances": (table(moved("T41", north=0.006), ALL), "T41"),
    "zeros": (table(changed(T30={"latitude": 0, "longitude": 0})), "T30"),
    "no position": (table(changed(T41={"latitude": "", "longitude": ""})), "T41"),
    "further along the line": (table(at_anothers_place("T41", 90)), "T41"),
    "further along the path": (geojson(at_anothers_place("T41", 90), TOWERS), "T41"),
    "a depot": (kml([*TOWERS, {"tower": "Depot", "latitude": 54, "longitude": -2.2}]), "left it out"),
    "added at the end": (table([*TOWERS[:40], *TOWERS[41:], FAULTED]), "out of order"),
    "sorted as text": (table(sorted(stations(), key=lambda tower: tower["tower"])), "out of order"),
    "the halves swapped": (geojson(TOWERS[60:] + TOWERS[:60]), "out of order"),
    "two names exchanged": (table(renamed(T41="T81", T81="T41")), "T81 as T41"),
    "neighbours' names exchanged": (table(renamed(T41="T42", T42="T41"), ALL), "T42 as T41"),
    "neighbours' positions exchanged": (
        table(changed(T41=TOWERS[41] | {"tower": "T41"}, T42=FAULTED | {"tower": "T42"})),
        "T4",
    ),
    "another tower's name": (kml(renamed(T41="T14")), "T14 as T41"),
    "the names sorted alone": (
        table([t | {"tower": n} for t, n in zip(TOWERS, sorted(t["tower"] for t in TOWERS), strict=True)]),
        "sorted as text",
    ),
    "a title from the far end": (
        titled("Schedule: from Southgate to Northfield", numbered(lambda n: f"S{122 - n}")[::-1]),
        "runs from Southgate",
    ),
    "the stations first": (kml([stations()[-1], *stations()[:-1]]), "out of order"),
    "a part turned, with no numbers": (
        table(UNNUMBERED[:20] + UNNUMBERED[70:19:-1] + UNNUMBERED[71:]),
        "out of order",
    ),
}


@pytest.mark.parametrize("case", MENDED)
def test_a_slip_is_mended_and_named(tmp_path, case):
    file, doubt = MENDED[case]
    check(answer(line_with(tmp_path, *file)), doubt)


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.randoms(use_true_random=True), st.integers(0, 120), st.floats(0.012, 5))
def test_any_order_with_any_tower_astray_keeps_every_tower_in_its_place(tmp_path_factory, draw, stray, north):
    towers = moved(f"T{stray + 1}", north=north)
    line = line_with(tmp_path_factory.mktemp("route"), *table(draw.sample(towers, len(towers))))
    found = read_route(line, line.sections[0]).towers
    assert [tower.name for tower in found] == [tower["tower"] for tower in TOWERS]
    assert [tower.km for tower in found] == pytest.approx([SAG * tower["km"] for tower in TOWERS], abs=0.2)


DOUBTED = {
    "missing between T30 and T45": table(TOWERS[:30] + TOWERS[44:]),
    "missing between T30 and T35": table(TOWERS[:30] + TOWERS[34:], ALL),
    "starts at T6": table(TOWERS[5:]),
    "starts at T5": table(stations("T1")[:3:-1]),
    "out of turn at T411": table(renamed(T41="T411")),
    "out of turn at T42": table(renamed(T41="T42")),
    "out of turn at T50": table(renamed(T1="T50")),
    "out of turn at T60": table(renamed(T121="T60")),
    "names Southgate first": titled("Southgate - Northfield 220 kV line", TOWERS),
    "count from 'Eastby'": table(TOWERS, ALL[:2], ("tower", "km from Eastby")),
    "say the opposite": table(stations(), ALL[:2], ("tower", "km from Southgate")),
}


@pytest.mark.parametrize("doubt", DOUBTED)
def test_a_slip_with_no_certain_remedy_is_named(tmp_path, doubt):
    [finding] = answer(line_with(tmp_path, *DOUBTED[doubt])).findings
    assert finding.code == "route-position"
    assert doubt in finding.text


def walked(*legs):
    """Towers 350 m apart, from each leg's bearing and number of spans."""
    towers = [TOWERS[0]]
    for bearing in (bearing for bearing, spans in legs for _ in range(spans)):
        step = Geodesic.WGS84.Direct(*place(towers[-1])[::-1], bearing, 350)
        at = {"latitude": step["lat2"], "longitude": step["lon2"]}
        towers.append({"tower": f"T{len(towers) + 1}", "km": round(0.35 * len(towers), 2)} | at)
    return towers


@pytest.mark.parametrize("form", [table, lambda t: table(t, ALL), lambda t: geojson(t, t)])
@pytest.mark.parametrize(
    "legs",
    [[(90, 50), (0, 3), (90, 1), (180, 3), (90, 65)], [(90, 119), (280, 3)]],
    ids=["a loop", "a hook"],
)
def test_towers_in_turn_with_ordinary_spans_may_turn_back(tmp_path, legs, form):
    towers = walked(*legs)
    line = line_with(tmp_path, *form(towers))
    route = read_route(line, line.sections[0])
    assert route.doubts == ()
    assert [tower.name for tower in route.towers] == [tower["tower"] for tower in towers]
    assert route.surveyed_km == pytest.approx(towers[-1]["km"], abs=0.01)


def test_a_hairpin_that_the_length_needs_is_kept(tmp_path):
    corners = [(0, 0), (0, 0.1), (0.11, 0.11), (0, 0.12), (0, 0.16)]
    towers = [{"tower": f"T{k}", "latitude": at[0], "longitude": at[1]} for k, at in enumerate(corners)]
    line = line_with(tmp_path, *table(towers))
    assert read_route(line, line.sections[0]).towers[2].position == (0.11, 0.11)


def test_positions_that_contradict_the_distances_are_not_given(tmp_path):
    found = answer(line_with(tmp_path, *table(TOWERS, ALL, ("tower", "km", "longitude", "latitude"))))
    assert (found.route.nearest, found.route.latitude) == ("T41", None)
    assert "not swapped" in found.warnings[0]


def test_a_table_that_lacks_its_first_towers_keeps_its_distances(tmp_path):
    assert answer(line_with(tmp_path, *table(TOWERS[5:], ALL))).route.nearest == "T41"


def test_a_route_that_may_run_backwards_says_so(tmp_path):
    assert "numbers fall from Northfield" in answer(line_with(tmp_path, *table(TOWERS[::-1]))).warnings[0]
    unnamed = line_with(tmp_path, *kml(stations()[::-1]), named=(None, None))
    assert "runs backwards" in answer(unnamed, S=EndSummary(station="NORTHFIELD")).warnings[-1]


def test_a_station_may_have_the_others_name_in_its_own(tmp_path):
    names = "Northfield", "Northfield East"
    check(answer(line_with(tmp_path, *table(stations(*names)[::-1]), named=names)))


def test_the_joint_turns_a_section_that_was_drawn_backwards(tmp_path):
    line = line_with(tmp_path, *table(TOWERS[60::-1]))
    (tmp_path / "far.csv").write_text(table(TOWERS[:59:-1])[1])
    near = replace(line.sections[0], end="J", length_km=LENGTH_KM / 2)
    line = replace(line, sections=(near, replace(near, start="J", end="R", route=tmp_path / "far.csv")))
    routes = [read_route(line, section) for section in line.sections]
    assert [(route.towers[0].name, route.doubts) for route in routes] == [("T1", ()), ("T61", ())]


def test_a_kmz_may_keep_its_towers_in_a_linked_layer(tmp_path):
    with zipfile.ZipFile(tmp_path / "made.zip", "w") as archive:
        archive.writestr("doc.kml", "<kml><NetworkLink><Link><href>a/b.kml</href></Link></NetworkLink></kml>")
        archive.writestr("a/b.kml", kml(TOWERS)[1])
    check(answer(line_with(tmp_path, "t.kmz", (tmp_path / "made.zip").read_bytes())))


OTHER_LINE = [tower | {"tower": f"E{k}"} for k, tower in enumerate(surveyed(2))]


@pytest.mark.parametrize(
    ("other", "title", "own"),
    [
        (OTHER_LINE, "Southgate - Northfield 220kV", TOWERS),
        (OTHER_LINE, "S-R", TOWERS),
        (OTHER_LINE, "2", stations()),
        (OTHER_LINE[:50], "2", TOWERS),
    ],
)
def test_the_sections_own_sheet_is_found(tmp_path, other, title, own):
    book = xlsx(**{"Northfield-East": cells(other, ALL), title: cells(own, ALL)})
    check(answer(line_with(tmp_path, "t.xlsx", book)))


@pytest.mark.parametrize(
    ("file", "message"),
    [
        (lambda: ("t.xlsx", xlsx(a=cells(OTHER_LINE, ALL), b=cells(TOWERS, ALL))), "sheets 'a', 'b'"),
        (lambda: table(random.Random(1).sample(UNNUMBERED, 121)), "in no order. Add a point or a row named"),
        (
            lambda: table([*TOWERS, *(tower | {"longitude": tower["longitude"] + 1} for tower in TOWERS)]),
            "km long",
        ),
        (
            lambda: ("t.kml", f"<kml>{'<Placemark>' * 20_000}{'</Placemark>' * 20_000}</kml>"),
            "limit of 50 levels",
        ),
        (lambda: table(TOWERS, headings=("Item", "lat", "lon")), "places km, or latitude and longitude"),
        (lambda: table(TOWERS, ALL[:2], ("tower", "Distance from Southgate (yd)")), "unit 'yd' is not known"),
        (lambda: kml(TOWERS * 42), "limit of 5,000 towers"),
        (lambda: geojson((), TOWERS * 414), "limit of 50,000 points"),
    ],
)
def test_what_cannot_be_settled_is_refused(tmp_path, file, message):
    with pytest.raises(InputError, match=message):
        answer(line_with(tmp_path, *file()))
