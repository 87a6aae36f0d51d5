import struct
import zipfile
from datetime import UTC, datetime

import comtrade
import numpy as np
import pytest

from faultloc.errors import RecordError
from faultloc.records import read_record
from faultloc.records.formats.comtrade import parse_comtrade
from faultloc.records.units import si_factor

CFG = """Station,Relay,1999
3,2A,1D
1,VA,A,Bus,kV,0.5,1,0,-32767,32767,1,1,P
2,IA,A,Line,A,0.25,0,0,-32767,32767,600,5,S
1,Trip,,,0
50
1
1200,4
02/03/2020,04:05:06.000007
02/03/2020,04:05:06.001007
ASCII
1
"""
ROWS = [(1, 0, 10, -1, 0), (2, 833, 20, -2, 0), (3, 1667, 30, -3, 1), (4, 2500, 40, -4, 1)]
CODES = {"BINARY": "h", "BINARY32": "i", "FLOAT32": "f"}


def dat(kind="ASCII", rows=ROWS):
    if kind == "ASCII":
        return "".join(",".join(map(str, row)) + "\r\n" for row in rows).encode()
    return b"".join(struct.pack(f"<II2{CODES[kind]}H", *row) for row in rows)


def parse(old="", new="", data=None):
    return parse_comtrade("x", CFG.replace(old, new).encode(), data or dat())


@pytest.mark.parametrize("kind", ["ASCII", *CODES])
def test_each_sample_type_agrees_with_an_independent_reader(tmp_path, kind):
    (tmp_path / "x.cfg").write_text(CFG.replace("ASCII", kind))
    (tmp_path / "x.dat").write_bytes(dat(kind))
    ours, theirs = read_record(tmp_path / "x.cfg"), comtrade.load(str(tmp_path / "x.cfg"))
    assert ours.channels[0].values == pytest.approx(list(theirs.analog[0]))
    assert ours.channels[1].values == pytest.approx(120 * np.array(theirs.analog[1]))
    assert ours.time_s == pytest.approx(list(theirs.time))
    assert ours.start_ns == int(datetime(2020, 3, 2, 4, 5, 6, tzinfo=UTC).timestamp()) * 10**9 + 7000


@pytest.mark.parametrize("name", ["x.CFG", "x.dat", "x.ZIC", "x.cff"])
def test_each_container_gives_the_record(tmp_path, name):
    (tmp_path / "x.CFG").write_text(CFG + "\x1a\0", "utf-16")
    (tmp_path / "x.dat").write_bytes(dat() + b"\x1a")
    (tmp_path / "x.cff").write_bytes(
        f"--- file type: CFG ---\n{CFG}--- file type: DAT ASCII ---\n".encode() + dat()
    )
    with zipfile.ZipFile(tmp_path / "x.ZIC", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a,b.CFG", CFG)
        archive.writestr("a,b.DAT", dat())
    assert list(read_record(tmp_path / name).channels[0].values) == [6, 11, 16, 21]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Напряжение", "cp1251"),
        ("Линия", "cp866"),
        ("母线电压", "gbk"),
        ("线路电流", "gbk"),
        ("차단기", "cp949"),
        ("général", "cp1252"),
        ("Tensão", "cp1252"),
        ("ОТКЛ ПУСК", "cp1251"),
        ("РП-110/ДФЧ_ВЛ-107", "cp1251"),
        ("Départ général", "cp1252"),
        ("PROTEÇÕES", "cp1252"),
        ("R相電圧", "cp932"),
        ("しゃ断器", "cp932"),
        ("R相", "cp932"),
        ("모선전압", "cp949"),
        ("A상 전류", "cp949"),
        ("變電所電壓", "big5"),
    ],
)
def test_names_survive_legacy_code_pages(name, encoding):
    assert parse_comtrade("x", CFG.replace("VA", name).encode(encoding), dat()).channels[0].name == name


def test_time_axes():
    assert parse("1\n1200,4", "2\n1200,2\n600,4").time_s * 1200 == pytest.approx([0, 1, 2, 4])
    assert parse("1\n1200,4", "2\n1000,2\n500,4").time_s == pytest.approx([0, 0.001, 0.003, 0.005])
    assert np.diff(parse("1\n1200,4", "0\n0,4").time_s) == pytest.approx(1 / 1200, abs=1e-7)
    assert parse(",1999", "").start_ns - parse().start_ns == -28 * 86400 * 10**9  # 1991: month first


@pytest.mark.parametrize(("kind", "marker"), [("ASCII", ""), ("ASCII", 99999), ("BINARY", -32768)])
def test_a_lost_sample_is_nan(kind, marker):
    record = parse("ASCII", kind, dat(kind, [ROWS[0], (2, 833, marker, -2, 0), *ROWS[2:]]))
    assert list(np.isnan(record.channels[0].values)) == [False, True, False, False]


def test_a_wrong_row_count_warns():
    for declared in (3, 5):
        record = parse("1200,4", f"1200,{declared}")
        assert len(record.time_s) == 4
        assert "data holds 4" in record.warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "data", "message"),
    [
        ("0.5,1", "x,1", None, "line 3: the multiplier"),
        ("0.5,1", "0,5,1", None, "decimal comma"),
        ("1200,4", "1200,99999999999", None, "limit"),
        ("1200,4", "1200,4000", None, "declares 4,000"),
        ("0.5,1,0", "0.5,1,1e99", None, "skew"),
        ("ASCII", "BINARY", dat("BINARY32"), "belong together"),
        ("", "", dat().replace(b"30", b"3O"), "data line 3"),
        ("", "", dat(rows=[ROWS[0], ROWS[2], ROWS[1], ROWS[3]]), "sample 3 follows sample 1"),
        ("", "", dat().replace(b",", b";").replace(b"30", b"3.000"), "with commas between"),
        ("3,2A", "3,2000A", None, "limit of 1,000"),
        ("ASCII", "PACKED", None, "type is 'PACKED'"),
        ("", "", dat().replace(b",10,", b",10,5,"), "decimal points"),
    ],
)
def test_a_fault_in_the_file_is_named(old, new, data, message):
    with pytest.raises(RecordError, match=message):
        parse(old, new, data)


@pytest.mark.parametrize(
    ("old", "new", "data"),
    [
        ("1999", "1997", None),
        ("Station,Relay,1999", "\nStation, North,Relay,2001", None),
        ("3,2A,1D", " 3, 2 a , 1d,,", None),
        ("1,VA,A", "1,VA, north,A", None),
        ("-32767,32767,1,1,P", "-1.#IND,,,,", None),
        ("kV,0.5", "kV,5.0D-01", None),
        ("\n50\n", "\n50,00\n", None),
        ("\n50\n", "\n\n", None),
        ("\n50\n", "\n50Hz\n", None),
        ("1\n1200,4", "2\n1200,3\n1200,1", None),
        ("1\n1200,4", "0", None),
        ("02/03/2020,", "2020-03-02T", None),
        ("02/03/2020,04:05:06.", "2-Mar-20 4:05:06:", None),
        ("02/03/2020,04:05:06.000007", "02.03.2020,04.05.06,000007", None),
        ("06.000007", "06.000.007 AM", None),
        ("ASCII\n1", "ascii\n1 \x1a\x1a", None),
        ("ASCII\n1", "ASCII\nSHIFT 3", None),
        ("ASCII", "BINARY", None),
        ("ASCII", "Binary16", dat("BINARY") + bytes(28)),
        ("ASCII", "BINARY", b"".join(struct.pack(">IIhhH", *row) for row in ROWS)),
        ("ASCII", "BINARY", dat("BINARY", [(2 * n, *rest) for n, *rest in ROWS])),
        ("", "", dat().replace(b"\r", b",0,0,\r") + b"\x1aleft over"),
        ("", "", b"n,t,VA,IA,trip\n" + dat()),
        ("", "", dat().replace(b",", b"\t")),
        ("", "", dat().decode().encode("utf-16")),
    ],
)
def test_a_vendors_habit_changes_nothing(old, new, data):
    record, clean = parse(old, new, data), parse()
    assert [list(c.values) for c in record.channels] == [list(c.values) for c in clean.channels]
    assert record.time_s == pytest.approx(clean.time_s, abs=1e-6)
    assert record.start_ns == clean.start_ns


@pytest.mark.parametrize(("code", "hours"), [("-5h30", -5.5), ("+9", 9), ("0t", 0), ("x", 0)])
def test_a_time_zone_code_gives_utc(code, hours):
    assert parse().start_ns - parse("ASCII\n1", f"ASCII\n1\n{code},{code}\nB,3").start_ns == hours * 3600e9


def test_an_impossible_date_warns():
    assert "clock is not to be trusted" in parse("02/03/", "09/44/").warnings[0]


@pytest.mark.parametrize(
    ("decimals", "multiplier", "stamps"),
    [
        ("", "0,25", [0, 4000, 8000, 16000]),
        ("000", "1", [0, 10**6, 2 * 10**6, 4 * 10**6]),
        ("000", "1", [0, 1000, 2000, 4000]),
        ("", "1", [2**32 - 2000, 2**32 - 1000, 0, 2000]),
    ],
)
def test_stamps_alone_set_the_time(decimals, multiplier, stamps):
    cfg = CFG.replace("1\n1200,4", "0\n0,4").replace("ASCII\n1", f"BINARY\n{multiplier}")
    rows = [(row[0], stamp, *row[2:]) for row, stamp in zip(ROWS, stamps, strict=True)]
    record = parse_comtrade("x", cfg.replace("007\n", f"007{decimals}\n").encode(), dat("BINARY", rows))
    assert record.time_s == pytest.approx([0, 0.001, 0.002, 0.004])


def test_a_missing_row_leaves_a_gap_and_a_doubled_one_counts_once():
    record = parse(data=dat(rows=ROWS[:1] + ROWS[2:]))
    assert record.time_s * 1200 == pytest.approx([0, 2, 3])
    assert "sample 3 follows sample 1" in record.warnings[-1]
    assert list(parse("1200,4", "1200,5", dat(rows=ROWS[:2] + ROWS[1:])).channels[0].values) == [
        6,
        11,
        16,
        21,
    ]


def test_unsigned_counts_are_told_by_their_range():
    data = b"".join(struct.pack("<IIHhH", n + 1, 0, 32766 + n, 0, 0) for n in range(4))
    cfg = CFG.replace("ASCII", "BINARY").replace("0.5,1,0,-32767,32767", "1,-32768,0,0,65535")
    assert list(parse_comtrade("x", cfg.encode(), data).channels[0].values) == [-2, -1, 0, 1]


def test_a_spare_status_word_is_skipped():
    cfg = CFG.replace("3,2A,1D", "2,2A,0D").replace("1,Trip,,,0\n", "").replace("ASCII", "BINARY")
    assert list(parse_comtrade("x", cfg.encode(), dat("BINARY")).channels[0].values) == [6, 11, 16, 21]


@pytest.mark.parametrize(
    ("scale", "first", "warning"),
    [
        ("V,1,0,0,0,0,220,100,S", 22000, "as kV to V"),
        ("V,1,0,0,0,0,0,0,S", 10, "ratio 0:0 cannot convert"),
        ("V,nan,0,0,0,0,1,1,P", np.nan, "count as lost"),
    ],
)
def test_a_doubtful_scale_warns(scale, first, warning):
    record = parse("kV,0.5,1,0,-32767,32767,1,1,P", scale)
    assert record.channels[0].values[0] == pytest.approx(first, nan_ok=True)
    assert warning in record.warnings[0]


@pytest.mark.parametrize("encoding", ["cp1251", "cp866"])
def test_a_unit_alone_shows_the_code_page(encoding):
    assert parse_comtrade("x", CFG.replace("kV", "кВ").encode(encoding), dat()).channels[0].unit == "кВ"


@pytest.mark.parametrize(
    ("unit", "rating", "volts"),
    [
        ("V/kV", "400,100,S", 40e3),
        ("кВ/В", "400,100,S", 40e3),
        ("V (kV)", "400000,100,S", 40e3),
        ("V/kV", "1,1,S", 10),
        ("V/kV", "400,100,P", 10e3),
    ],
)
def test_of_two_units_the_rating_tells_which_applies(unit, rating, volts):
    channel = parse("kV,0.5,1,0,-32767,32767,1,1,P", f"{unit},1,0,0,-32767,32767,{rating}").channels[0]
    assert channel.values[0] * si_factor(channel) == pytest.approx(volts)


def test_an_archive_is_refused_before_it_is_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "x.zip", "w") as archive:
        archive.writestr("a.cfg", CFG)
        archive.writestr("a.dat", dat())
        archive.getinfo("a.dat").file_size = 10**9
    with pytest.raises(RecordError, match="unpacks to over the limit"):
        read_record(tmp_path / "x.zip")
    with zipfile.ZipFile(tmp_path / "x.zip", "a") as archive:
        archive.writestr("b.cfg", CFG)
    with pytest.raises(RecordError, match="2 records 'a.cfg' 'b.cfg'"):
        read_record(tmp_path / "x.zip")


def test_a_lone_dat_is_not_taken_for_a_table(tmp_path):
    (tmp_path / "x.dat").write_bytes(dat())
    with pytest.raises(RecordError, match="no x.cfg"):
        read_record(tmp_path / "x.dat")
