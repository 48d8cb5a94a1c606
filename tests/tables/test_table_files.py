"""However a table is saved, the reader gives the same detections or says what is wrong."""

import bz2
import gzip
import io
import lzma
import re
import warnings
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stonesoup_ext import TableDetectionReader, TableGroundTruthReader, _text
from stonesoup_ext._errors import InputError
from stonesoup_ext.tables import reports

pytestmark = pytest.mark.filterwarnings("error")

CLEAN = "time,x,y,name\n0,1500.5,-20,Zoë\n0,3,4.25,b\n1.5,-1200,0.125,c\n"
EXPECTED = [(1, 0, 1500.5, -20), (2, 0, 3, 4.25), (3, 1.5, -1200, 0.125)]
EPOCH = datetime(1970, 1, 1)


def rows_of(path, **properties):
    """Row, seconds and measurement of each detection, in the order of the rows."""
    return sorted(
        (d.metadata["row"], (d.timestamp - EPOCH).total_seconds(), *map(float, d.state_vector))
        for _, scan in TableDetectionReader(path, **properties)
        for d in scan
    )


@pytest.fixture
def read(tmp_path):
    def read(content, **properties):
        path = tmp_path / "in.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return rows_of(path, **properties)

    return read


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return stream.getvalue()


def header(text):
    return CLEAN.replace("time,x,y,name", text)


SAME = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "cp932": CLEAN.replace("Zoë", "表ポ").encode("cp932"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "bzip2": bz2.compress(CLEAN.encode()),
    "bzip2, fast": bz2.compress(CLEAN.encode(), 1),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped({"a.csv": CLEAN, "__MACOSX/._a.csv": "x"}),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.strip(),
    "dos end mark and padding": CLEAN + "\x1a\0\0\0",
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned with spaces": "  " + CLEAN.replace(",", "    ").replace("\n", " \n  "),
    "spaces and units": header("time (s),x [m],y [m],name").replace(",", " "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": 'time,x,y\n0,"1500,5",-20\n0,3,"4,25"\n"1,5",-1200,"0,125"\n',
    "thousands commas": CLEAN.replace("1500.5", '"1,500.5"').replace("-1200", '"-1,200"'),
    "thousands points": "time;x;y\n0;1.500,5;-20\n0;3;4,25\n1,5;-1.200;0,125\n",
    "thousands spaces": "time;x;y\n0;1\xa0500,5;-20\n0;3;4,25\n1,5;-1 200;0,125\n",
    "typographic minus": CLEAN.replace("-", "−"),
    "exponents": CLEAN.replace("1500.5", "1.5005E+03").replace(",3,", ",+3.,"),
    "units in cells": CLEAN.replace("1500.5", "1500.5 m").replace("-1200", "-1.2km"),
    "padding": CLEAN.replace(",", " , "),
    "all quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "capitals and units": header("Time (s),X [m], Y/m ,Name"),
    "usual names": header("TimeStamp,Easting_m,northing in metres,name"),
    "position prefix": header("t,pos_x,PosY,name"),
    "titles": "Harbour radar, time and x\n\nSite;North\n,,,\n" + CLEAN,
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "numpy header": "# " + CLEAN,
    "header also in a comment": "# time, x, y\n" + CLEAN,
    "comments": CLEAN.replace("\n0,3", "\n# a remark\n#9,9,9,out\n% more\n// more\n0,3"),
    "comment with a quote": CLEAN.replace("\n0,3", '\n# size,"5\n0,3'),
    "empty rows": CLEAN.replace("\n0,3", "\n\n  \n,,,\n0,3") + ",,,\n\n",
    "two files joined": CLEAN.replace("\n0,3", "\n\ufefftime,x,y,name\n0,3"),
    "units row": header("time,x,y,name\ns,m,[m],"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "markdown": "| time | x | y |\n|---|---|---|\n| 0 | 1500.5 | -20 |\n| 0 | 3 | 4.25 |\n"
    "| 1.5 | -1200 | 0.125 |\n",
    "trailing separators": CLEAN.replace("\n", ",\n").replace("name,", "name"),
    "unused cell left off": CLEAN.replace(",b\n", "\n"),
    "line break in a note": CLEAN.replace(",b\n", ',"one, two,\nthree, 4"\n'),
    "inch mark in a note": CLEAN.replace(",b\n", ',5" gun\n'),
    "index column": ",time,x,y\n0,0,1500.5,-20\n1,0,3,4.25\n2,1.5,-1200,0.125\n",
    "names with a hash": "id,time,x,y\n#1,0,1500.5,-20\n#2,0,3,4.25\n#3,1.5,-1200,0.125\n",
    "kilometres": "time_ms,x_km,Y (cm)\n0,1.5005,-2000\n0,0.003,425\n1500,-1.2,12.5\n",
    "look-alike columns": "x_speed,x [m/s],time,x,y\n9,9,0,1500.5,-20\n9,9,0,3,4.25\n"
    "9,9,1.5,-1200,0.125\n",
    "empty z": "time,x,y,z\n0,1500.5,-20,\n0,3,4.25,\n1.5,-1200,0.125,\n",
}


@pytest.mark.parametrize("name", SAME)
def test_same_as_the_clean_file(read, name):
    np.testing.assert_allclose(read(SAME[name]), EXPECTED, rtol=1e-14)


REFUSED = {
    "": "in.csv is empty",
    " \n\n": "in.csv is empty",
    "time,x,y\n": "header on line 1 but no data rows",
    "0,1,2\n1,2,3\n": "line 1: the table has no header",
    "title\n\ntime,x,hoch\n0,1,2\n": "line 3: there is no column for y. Found 'time', 'x', 'hoch'",
    "a;b;c\n0;1;2\n": "Found 'a', 'b', 'c'",
    "time,latitdue,lon\n0,1,2\n": '--columns "lat=latitdue"',
    "time,x,X,y\n0,1,2,3\n": "columns 2 ('x') and 3 ('X') could both be x",
    "time,x,y\n\n0,1,2\n1,abc,3\n": "line 4, column 2 ('x'): 'abc' is not a number",
    "time,x,y\n0,1,-inf\n": "line 2, column 3 ('y'): '-inf' is not a finite number",
    "time,x,y\n0,1,1e999\n": "is not a finite number",
    "time,x,y\n0,1,1e200\n": "'1e200' is too large",
    "time,x,y\n0,1_0,2\n": "'1_0' is not a number",
    "x,y,time\n#REF!,1,2\n": "'#REF!' is not a number",
    "time,x,y\n0,1,2\n,1,2\n": "line 3, column 1 ('time'): the time is empty",
    "time,x,y\n0,1,2\ninf,1,2\n": "line 3, column 1 ('time'): 'inf' is not a finite",
    "time,x,y\n0,,\n1,,2\n": "no row has a position",
    "time,lat,lon\n0,90.5,2\n": "column 2 ('lat'): '90.5' is a latitude beyond 90°",
    "time,lat,lon\n0,9,400\n": "'400' is a longitude beyond 360°",
    "time,range,bearing\n0,-5,20\n": "'-5' is a negative range",
    "time,x [au],y [au]\n0,1,2\n": "line 1, column 2 ('x [au]'): 'au' is not a unit",
    "time,x [px],y [m]\n0,1,2\n": "some coordinates in pixels and some not",
    "time,x_deg,y_deg\n0,1,2\n": "'deg' is not a unit",
    "time,x (m/s),y\n0,1,2\n": "'m/s' is not a unit",
    "time,x [in],y\n0,1,2\n": "'in' is not a unit",
    "time,x_in,y_in\n0,1,2\n": "'in' is not a unit",
    "time,x [nm],y\n0,1,2\n": "'nm' is not a unit",
    "time,x [100 m],y\n0,1,2\n": "'100 m' is not a unit",
    "time,x,y\ns,furlong,furlong\n0,1,2\n": "'furlong' is not a unit",
    "time,x [m],y\ns,km,km\n0,1,2\n": "the header says 'm' but the row of units says 'km'",
    "time [ticks],x,y\n0,1,2\n": "'ticks' is not a unit",
    "time (CET),x,y\n2020-01-01 10:00,1,2\n": "'CET' is not a unit",
    "time,lat,lon (°W)\n0,1,2\n": "is not a unit",
    "time,x,y\n0,1,5,2,5\n": "line 2: the header has 3 columns but this row has 5",
    "time,x,y\n0,1\n1,2,3\n": "line 2: the header has 3 columns but this row has 2",
    'time,x,y,n\n0,1,2,"a\n1,2,3,b\n2,3,4,"c"\n': "line 2: a quotation mark",
    'time,x,y\n0,"1,234",2\n': "'1,234' could be a decimal one or could group thousands",
    "time;x;y\n0;1.234;2,125\n": "'1.234' could be a decimal one or could group thousands",
    "time;x;y\n0;1,5;2\n1;2,5;2\n2;3.5;2\n": "'3.5' is not a number, where the decimal mark is",
    "time,range,bearing,sensor_x\n0,1,20,3\n": "needs both sensor_x and sensor_y",
    '[{"time": 0, "x": 1, "y": 2}]': "looks like JSON",
    b"PAR1\x15\x04": "is a Parquet file",
    bytes(range(256)): "is not a text file",
    gzip.compress(CLEAN.encode())[:-12]: "damaged or cut short",
    CLEAN.encode("utf-16")[:-1]: "is not utf-16",
    zipped({"[Content_Types].xml": "", "xl/a": ""}): "is a workbook",
    zipped({"a.csv": "", "b.csv": ""}): "an archive of 2 files",
}


@pytest.mark.parametrize(("content", "message"), REFUSED.items(), ids=range(len(REFUSED)))
def test_refused_with_place_and_cause(read, content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(content)


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        rows_of(tmp_path / "none.csv")
    with pytest.raises(InputError, match="is a folder"):
        rows_of(tmp_path)


@pytest.mark.parametrize(
    ("headers", "columns", "expected"),
    [
        ("Stamp,Ost,Nord", {"time": "stamp", "x": "Ost", "y": "Nord"}, (1, 2, 3)),
        ("time,Ost_km,Nord [ft]", {"x": "Ost_km", "y": "Nord"}, (1, 2000, 0.9144)),
        ("time,OstKm,y", {"x": "OstKm"}, (1, 2000, 3)),
        ("millis,x,y", {"time": "millis"}, (0.001, 2, 3)),
        ("time,x [px],y", {"x": "x[km]", "time": "time[min]"}, (60, 2000, 3)),
        ("time,x,y", {"x": "y", "y": "x"}, (1, 3, 2)),
    ],
)
def test_named_columns(read, headers, columns, expected):
    assert read(f"{headers}\n1,2,3\n", columns=columns) == [pytest.approx((1, *expected))]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"ex": "x"}, "'ex' is not one of time,"),
        ({"x": "a", "lat": "b"}, "lat, x do not belong together"),
        ({"x": "naem"}, "no column for x (given as 'naem')"),
        ({"z": "height"}, "no column for z"),
        ({"x": "y", "y": "y"}, "x and y are both 'y'"),
    ],
)
def test_wrongly_named_columns(read, columns, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(CLEAN, columns=columns)


def test_options_settle_what_the_file_cannot(read):
    text = "time\tx\ty\n0\t1,234\t2\n"
    assert read(text, decimal=",") == [(1, 0, 1.234, 2)]
    assert read(text, decimal=".") == [(1, 0, 1234, 2)]
    russian = "Время,x,y\n1,2,3\n".encode("cp1251")
    assert read(russian, encoding="cp1251", columns={"time": "время"}) == [(1, 1, 2, 3)]
    with pytest.raises(InputError, match="give --encoding"):
        read(russian, columns={"time": "Время"})
    with pytest.raises(InputError, match="'klingon' is not known"):
        read(russian, encoding="klingon")


def test_rows_without_a_position_are_skipped_but_keep_their_numbers(read):
    with pytest.warns(UserWarning, match=r"skipped 3 of 5 rows .* lines 3, 4, 5"):
        assert read("time,x,y\n0,1,2\n0,,2\n,NaN,\n1,n/a,3\n2,5,6\n") == [
            (1, 0, 1, 2),
            (5, 2, 5, 6),
        ]
    with pytest.warns(UserWarning, match="skipped 2 of 3 rows"):
        assert [row[0] for row in read("time,lat,lon\n0,91,181\n1,40,181\n2,40,-74\n")] == [3]
    with pytest.warns(UserWarning, match="give --columns z="):
        assert read("time,x,y,z\n0,1,2,3\n1,1,2,\n") == [(1, 0, 1, 2, 3)]
    assert len(read("time,x,y,z\n0,1,2,3\n1,1,2,\n", columns={"z": ""})) == 2


def test_longitude_181_is_a_place_where_longitudes_run_to_360(read):
    assert len(read("time,lat,lon\n0,0,181\n1,0,181.5\n")) == 2


def test_a_log_cut_off_loses_only_its_last_line(read):
    with pytest.warns(UserWarning, match="line 5: skipped the last line"):
        assert read(CLEAN + "2,17") == EXPECTED


def test_columns_of_truth_are_not_taken_for_positions(read):
    assert read("time,x_true,y_true,range,bearing\n0,1,2,3,90\n") == [(1, 0, np.pi / 2, 3)]


def test_a_second_kind_of_position_is_pointed_out(read):
    with pytest.warns(UserWarning, match='--columns "lat=LAT,lon=LON"'):
        assert read("time,x,y,LAT,LON\n0,1,2,3,4\n") == [(1, 0, 1, 2)]
    with pytest.warns(UserWarning, match="'el' is not used"):
        read("time,range,az,el\n0,1,20,3\n")


@pytest.mark.parametrize(
    "place",
    [
        '"33°51\'36""S","151°12\'36""E"',
        "33.86S,151.21 E",
        "S 33 51.6,E 151 12.6",
        "-33:51:36,151:12:36",
        "-33.86°,151.21°",
    ],
)
def test_degrees_minutes_and_hemispheres(read, place):
    rows = read(f"time,Latitude_degrees,Long (°E)\n0,{place}\n", origin=(-33.86, 151.21))
    assert rows == [pytest.approx((1, 0, 0, 0), abs=1e-6)]


@pytest.mark.parametrize(
    ("name", "value", "compass"),
    [
        ("bearing", 30, False),
        ("Azimuth [rad]", np.pi / 6, False),
        ("bearing_mrad", 1000 * np.pi / 6, False),
        ("bearing", 60, True),
        ("Bearing (deg true)", 60, False),
        ("Bearing °T", 60, False),
    ],
)
def test_bearings(read, name, value, compass):
    rows = read(f"time,Range (NM),{name}\n0,2,{value}\n", compass=compass)
    assert rows == [pytest.approx((1, 0, np.pi / 6, 3704))]


def test_bearings_that_look_like_radians_are_pointed_out(read):
    with pytest.warns(UserWarning, match=re.escape('--columns "bearing=bearing[rad]"')):
        read("time,range,bearing\n0,5,3.1\n0,5,-1.2\n")


@pytest.mark.parametrize(
    ("page", "word"),
    [
        ("cp1252", "Zoë"),
        ("cp1252", "Größe"),
        ("cp1251", "Москва 2"),
        ("gbk", "北京站"),
        ("cp949", "서울역"),
        ("cp932", "東京カメラ"),
    ],
)
def test_names_stay_text_and_a_code_page_is_pointed_out(tmp_path, page, word):
    names = ["4068e1", "007", "7", "NA", "=1+1", word]
    path = tmp_path / "truth.csv"
    path.write_text("time,id,x,y\n" + "".join(f"0,{name},1,2\n" for name in names), page)
    with pytest.warns(UserWarning, match=f"line 7, column 2 .* {page}, this is '{word}'"):
        ((_, paths),) = TableGroundTruthReader(path)
    assert {path.id for path in paths} == set(names)


def test_limits(read, monkeypatch):
    with pytest.raises(InputError, match="line 2: the line is longer than the limit"):
        read(gzip.compress(b"time,x,y\n" + b"1" * 3 * _text.MAX_LINE_LENGTH, 1))
    assert len(read(CLEAN.replace("Zoë", "z" * (_text.MAX_LINE_LENGTH - 100)))) == 3
    monkeypatch.setattr(reports, "MAX_SCAN", 1)
    with pytest.raises(InputError, match="line 2, .* this scan has 2 detections"):
        read(CLEAN)
    monkeypatch.setattr(_text, "MAX_LINES", 3)
    with pytest.raises(InputError, match="longer than the limit of 3 lines"):
        read(CLEAN)


def test_a_fault_far_down_a_long_file_has_its_line(read):
    with pytest.raises(InputError, match="line 40003, column 3"):
        read("time,x,y\r\n" + "10,200.5,300\r\n" * 40_000 + "\r\n1,2,three\r\n")


#: A file that is dense with other control characters is refused as not text.
NOTES = st.text(st.characters(exclude_categories=["Cc", "Cs"], include_characters="\t\r\n"))


@settings(max_examples=120)
@given(
    rows=st.lists(
        st.tuples(st.integers(0, 10**7), st.floats(-1e9, 1e9), st.floats(-1e9, 1e9), NOTES),
        min_size=1,
        max_size=8,
    ),
    style=st.sampled_from([",.", ";.", ";,", "\t.", "|."]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    order=st.permutations(range(4)),
    iso=st.booleans(),
)
def test_any_table_reads_back_exactly(tmp_path_factory, rows, style, ending, encoding, order, iso):
    separator, decimal = style
    lines = [["time", "x", "y", "note"]]
    for millis, x, y, note in rows:
        time = (EPOCH + timedelta(milliseconds=millis)).isoformat() if iso else millis / 1000
        numbers = [str(value).replace(".", decimal) for value in (time, x, y)]
        lines.append([*numbers, '"' + note.replace('"', '""') + '"'])
    text = "".join(separator.join(line[i] for i in order) + ending for line in lines)
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes(text.encode(encoding))
    assert rows_of(path) == [(n, t / 1000, x, y) for n, (t, x, y, _) in enumerate(rows, 1)]


@settings(max_examples=400)
@given(
    start=st.sampled_from(["", "time,x,y\n", "t;lat;lon\n", "date,time,range,bearing\n"]),
    parts=st.lists(
        st.sampled_from(
            [*'0159,,,;\n\n\n".-:/ #eTZ°\0', "2020-01-02", "12:30", "1,2,3\n", "nan", "²", "٣"]
        ),
        max_size=25,
    ),
    noise=st.binary(max_size=2),
)
def test_any_bytes_give_finite_detections_or_an_input_error(tmp_path_factory, start, parts, noise):
    path = tmp_path_factory.getbasetemp() / "noise.csv"
    path.write_bytes((start + "".join(parts)).encode() + noise)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            assert np.isfinite(rows_of(path)).all()
        except InputError as error:
            assert "noise.csv" in str(error) and "\n" not in str(error)
