"""Times in their many spellings."""

import re
from datetime import datetime, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stonesoup_ext import TableDetectionReader
from stonesoup_ext._errors import InputError

pytestmark = pytest.mark.filterwarnings("error")

MOMENT = datetime(2021, 7, 23, 14, 5, 9)


def times_of(path, cells, header="time", **properties):
    path.write_text(f"{header};x;y\n" + "".join(f"{cell};1;2\n" for cell in cells), "utf-8")
    found = [d for _, scan in TableDetectionReader(path, **properties) for d in scan]
    return [d.timestamp for d in sorted(found, key=lambda d: d.metadata["row"])]


@pytest.fixture
def read(tmp_path):
    return lambda *cells, **options: times_of(tmp_path / "in.csv", cells, **options)


@pytest.mark.parametrize(
    "cell",
    [
        "1627049109",
        "1627049109000",
        "1.627049109E+12",
        "1627049109000000",
        "1627049109000000000",
        "2021-07-23T14:05:09",
        "2021-07-23 14:05:09.000000000Z",
        "2021-07-23t14:05:09z",
        "2021-07-23T19:35:09+05:30",
        "2021-07-23T10:05:09-0400",
        "2021-07-23 16:05:09+02",
        "2021-07-23T16:05:09+02:00[Europe/Paris]",
        "2021-07-23 16:05:09 +0200 CEST",
        "2021-07-23 14:05:09 UTC",
        "2021-07-23 16:05:09 CEST",
        "2021-07-23 16:05:09 GMT+2",
        "2021-07-23_14-05-09",
        "2021-204T14:05:09",
        "20210723T140509Z",
        "20210723140509",
        "20210723 14:05:09",
        "2021/7/23 14:05:09",
        "2021:07:23 14:05:09",
        "2021年7月23日 14:05:09",
        "23/07/2021 14:05:09",
        "7/23/21 2:05:09 PM",
        "7/23/2021, 2:05:09\u202fp.m.",
        "23.07.2021 14:05:09,000",
        "23-Jul-2021 14:05:09",
        "23-JUL-21 14:05:09",
        "23JUL2021:14:05:09",
        "23/Jul/2021:14:05:09 +0000",
        "July 23rd, 2021 at 2:05:09 pm",
        "Fri, 23 Jul 2021 14:05:09 GMT",
        "Fri Jul 23 14:05:09 UTC 2021",
        "Fri Jul 23 2021 15:05:09 GMT+0100 (British Summer Time)",
        "14:05:09 23/07/2021",
    ],
)
def test_spellings(read, cell):
    assert read(cell) == [MOMENT]


@pytest.mark.parametrize(
    ("header", "cell", "seconds"),
    [
        ("time", "-1,5", -1.5),
        ("time", "1627049109.123456", 1627049109.123456),
        ("Time [ms]", "1500", 1.5),
        ("time (µs)", "1500", 0.0015),
        ("Elapsed time (min)", "2", 120),
        ("time", "14:05:09.25", 50709.25),
        ("time", "25:00:01", 90001),
        ("time", "05:09.5", 309.5),
        ("time", "1 days 00:00:02", 86402),
        ("DateTime", "44400.5869097222", 1627049109),
        ("Time (UTC)", "1970-01-02", 86400),
        ("Time (dd/mm/yyyy hh:mm)", "02/01/1970 00:01", 86460),
        ("Time (hhmmss)", "140509.5", 50709.5),
        ("Time (hh:mm)", "00:01", 60),
        ("Date;Time", "23/07/2021;14:05:09", 1627049109),
        ("Date;Time", "20210723;14:05", 1627049100),
        ("Date;Time", "2021-07-23 00:00:00;2:05:09 PM", 1627049109),
    ],
)
def test_units_and_parts(read, header, cell, seconds):
    assert read(cell, header=header) == [datetime(1970, 1, 1) + timedelta(seconds=seconds)]


def test_the_clocks_go_back(read):
    before, after = read("2021-10-31T02:59:59+02:00", "2021-10-31T02:00:00+01:00")
    assert (before, after) == (datetime(2021, 10, 31, 0, 59, 59), datetime(2021, 10, 31, 1))


def test_day_and_month(read):
    assert read("01/02/2024 10:00", "13/02/2024 10:00")[0] == datetime(2024, 2, 1, 10)
    assert read("01/02/2024 10:00", "01/13/2024 10:00")[0] == datetime(2024, 1, 2, 10)
    assert read("02/02/2024 10:00") == [datetime(2024, 2, 2, 10)]
    assert read("01.02.2024 10:00") == [datetime(2024, 2, 1, 10)]
    for order, day in (("dmy", (2003, 2, 1)), ("mdy", (2003, 1, 2)), ("ymd", (2001, 2, 3))):
        assert read("01/02/03 00:00", date_order=order) == [datetime(*day)]


def test_times_of_day_run_through_midnight(read):
    with pytest.warns(UserWarning, match="through midnight"):
        late, early = read("23:59:59", "00:00:01")
    assert early - late == timedelta(seconds=2)


def test_numbers_that_look_like_times_of_day_are_pointed_out(read):
    with pytest.warns(UserWarning, match=re.escape('--columns "time=time[hhmmss]"')):
        read(*(f"14{minute:02}{second}" for minute in range(3) for second in (10, 30, 50)))
    assert len(read(*range(0, 500, 10))) == 50


def test_seconds_that_start_again_each_day(read):
    late, early = read("2021-07-23;86399", "2021-07-24;1", header="date;time")
    assert (late, early) == (datetime(2021, 7, 23, 23, 59, 59), datetime(2021, 7, 24, 0, 0, 1))
    first, second = read("2021-07-23;10", "2021-07-24;12", header="date;time")
    assert second - first == timedelta(seconds=2)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/02/2024 10:00"], "could be 01 February or 02 January"),
        (["01/02/2024 10:00"], "--date-order dmy"),
        (["13/02/2024 10:00", "02/13/2024 10:00"], "line 3, column 1 ('time'): the day and month"),
        (["2021-02-30 10:00"], "is not a time"),
        (["2021-02-03 10:61"], "is not a time"),
        (["2021-02-03 10:00+99:00"], "is not a time"),
        (["2021-02-03 10:00:00 IST"], "is not a time"),
        (["0001-01-01T00:00:00"], "is not a time"),
        (["2021-02-03 10:00", "2021-02-03 10:01", "soon"], "line 4, column 1 ('time'): 'soon'"),
        (["2021-02-03 10:00", "2021-02-03 10:01", "NaT"], "line 4"),
        (["1", "2", "2021-02-03 10:00"], "line 4"),
        (["2021-02-03 10:00+01:00", "2021-02-03 10:01"], "has no time zone"),
        (["2021-02-03 10:00:00", "10:01:00"], "is not written like"),
        (["10:01"], "hours:minutes or minutes:seconds"),
        (["1627049109", "1627049110", "1627049111000"], "line 4, column 1 ('time'): 16270491110"),
        (["44400.5869097222", "44400.5869212963"], "seconds or a spreadsheet's date"),
        (["-9e10"], "out of range"),
        (["1.62705E+12", "1.62705E+12"], "rounded"),
    ],
)
def test_refused(read, cells, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(*cells)


@given(
    moments=st.lists(st.datetimes(datetime(1971, 1, 1), datetime(2068, 1, 1)), min_size=1),
    minutes=st.integers(-12 * 60, 14 * 60),
    spelling=st.sampled_from(
        ["%Y-%m-%dT%H:%M:%S.%f%z", "%d %b %Y %I:%M:%S.%f %p %z", "%m/%d/%y %H:%M:%S,%f%z"]
    ),
)
def test_any_moment_in_any_zone(tmp_path_factory, moments, minutes, spelling):
    zone = timezone(timedelta(minutes=minutes))
    cells = [m.replace(tzinfo=timezone.utc).astimezone(zone).strftime(spelling) for m in moments]
    path = tmp_path_factory.getbasetemp() / "moments.csv"
    assert times_of(path, cells, date_order="mdy") == moments
