"""Outputs are whole, inert, and never in the place of an input."""

import csv
import gzip
import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

from stonesoup_ext._errors import InputError
from stonesoup_ext.tables.output import (
    atomic_write,
    check_outputs,
    plain_label,
    safe_cell,
    save_figure,
    write_csv,
    write_text,
)
from stonesoup_ext.tables.time_text import format_times


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.csv").write_text("data")
    return tmp_path


@pytest.mark.parametrize(
    ("outputs", "message"),
    [
        ({"--out": "./in.csv"}, "would overwrite the input"),
        ({"--out": "soft.csv"}, "would overwrite the input"),
        ({"--out": "hard.csv"}, "would overwrite the input"),
        ({"--out": "a.csv", "--save-config": "a.csv"}, "would overwrite the file of --out"),
        ({"--out": "."}, "is a folder"),
        ({"--out": "no/a.csv"}, "there is no folder no"),
        ({"--out": "in.csv/a.csv"}, "there is no folder in.csv"),
        ({"--out": "a" * 300}, "cannot be written"),
        ({"--out": "a.xlsx"}, "would hold text"),
        ({"--plot": "a.csv"}, "must end in one of .png"),
    ],
)
def test_bad_outputs_are_found_first(folder, outputs, message):
    os.symlink("in.csv", "soft.csv")
    os.link("in.csv", "hard.csv")
    with pytest.raises(InputError, match=message):
        check_outputs(outputs, [folder / "in.csv", None])
    assert sorted(os.listdir()) == ["hard.csv", "in.csv", "soft.csv"]


def test_an_interrupted_write_leaves_the_old_file(folder):
    with pytest.raises(KeyboardInterrupt), atomic_write(folder / "in.csv") as stream:
        stream.write(b"half")
        raise KeyboardInterrupt
    assert os.listdir() == ["in.csv"] and (folder / "in.csv").read_text() == "data"


def test_replacing_a_file_keeps_its_link_and_permissions(folder):
    os.chmod("in.csv", 0o640)
    os.symlink("in.csv", "link.csv")
    write_text(folder / "link.csv", "new")
    assert (folder / "link.csv").is_symlink() and (folder / "in.csv").read_text() == "new"
    assert os.stat("in.csv").st_mode & 0o777 == 0o640


def test_a_pipe_is_written_to_and_not_replaced(folder):
    os.mkfifo("pipe")
    end = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_text(folder / "pipe", "text")
    assert os.read(end, 10) == b"text" and (folder / "pipe").is_fifo()
    os.close(end)


def test_csv(folder):
    columns = {
        "=name": ["=1+1", "-5", 'a,"b"', "@x"],
        "n": np.arange(4),
        "x": np.array([0.1, np.nan, 1 / 3, 5e6]),
        "y": [None, -2.5, float("nan"), 7],
    }
    write_csv(folder / "a.csv.gz", columns, {"y": "%.2f"})
    assert gzip.decompress((folder / "a.csv.gz").read_bytes()).decode().splitlines() == [
        "'=name,n,x,y",
        "'=1+1,0,0.1,",
        "-5,1,,-2.50",
        '"a,""b""",2,0.3333333333,',
        "'@x,3,5000000,7",
    ]


@given(st.lists(st.text(st.sampled_from("=+-@\t\r\n ,;\"'%a1é")), min_size=1, max_size=5))
def test_any_text_comes_back_and_is_no_formula(tmp_path_factory, names):
    path = tmp_path_factory.getbasetemp() / "names.csv"
    write_csv(path, {"name": names, "n": np.arange(len(names))})
    with open(path, newline="", encoding="utf-8") as stream:
        cells = [row["name"] for row in csv.DictReader(stream)]
    assert cells == list(map(safe_cell, names))
    for cell, name in zip(cells, names):
        assert cell in (name, "'" + name)
        assert not cell.lstrip().startswith(tuple("=+-@")) or set(cell[1:]) == {"1"}


@pytest.mark.filterwarnings("error")
def test_labels_stay_text(folder):
    axes = Figure().subplots()
    for name in (r"$\nonsense$", "_hidden"):
        axes.plot([0], label=plain_label(name))
    assert len(axes.legend().get_texts()) == 2
    save_figure(axes.figure, folder / "a.PNG")
    assert (folder / "a.PNG").read_bytes().startswith(b"\x89PNG")


def test_times():
    ticks = np.array([1_500_000, -250_000, 10_000_000, 0])
    assert format_times(ticks, True) == ["1.5", "-0.25", "10", "0"]
    assert format_times(ticks[:1], False) == ["1970-01-01T00:00:01.500Z"]
    assert format_times(ticks[2:3], False) == ["1970-01-01T00:00:10Z"]


@pytest.mark.parametrize("spec", ["%.10g", "%.6g", "%.4g", "%.8f", "%.3f", "%.17g"])
def test_numbers_are_spelt_exactly_as_python_spells_them(folder, spec):
    rng = np.random.default_rng(0)
    floats = np.concatenate(
        [
            rng.normal(size=20_000) * 10.0 ** rng.integers(-7, 13, 20_000),
            rng.integers(-(10**6), 10**6, 5000) / 1000,
            rng.integers(0, 10**7, 5000) / 2,  # halves, which round to even
            np.outer(10.0 ** np.arange(-6, 12), [1, 1 - 1e-7, 1 - 1e-11, 1 - 2e-16, -1]).ravel(),
            [0, np.nan, np.inf, -np.inf, 1e300, 5e-324],
        ]
    )
    whole = rng.integers(-(10**18), 10**18, len(floats)) // 10 ** rng.integers(0, 19, len(floats))
    write_csv(folder / "out.csv", {"a": floats, "b": whole}, {"a": spec})
    lines = [f"{spec % a if a == a else ''},{b}" for a, b in zip(floats.tolist(), whole.tolist())]
    assert (folder / "out.csv").read_text().splitlines() == ["a,b", *lines]


def test_one_long_cell_among_many(folder):
    names = ["a"] * 3000 + ["z" * 100_000]
    write_csv(folder / "out.csv", {"name": names})
    assert (folder / "out.csv").read_text().split() == ["name", *names]
