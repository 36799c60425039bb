from pathlib import Path

import pytest

import strainkit as sk

INPUTS = Path(__file__).parents[1] / "inputs/kinds"
QUAKE = "2011-03-11T00:00"


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "steps.txt").write_text(text, encoding="utf-8")
        return sk.Trajectory(offsets=str(tmp_path / "steps.txt")).offsets

    return read


@pytest.mark.parametrize(
    ("text", "station"),
    [
        ("0550  11MAR11  2  950.1 120.4 9.1 usp000hvnu", "0550"),
        ("Steps of the network\n0550 2011 3 11", "0550"),
        ("0550;2011年3月11日", "0550"),
        ("Mt Hood March 11, 2011", "Mt Hood"),
        ("site,year,month,day\n0550,2011,3,11", "0550"),
        ('"day","month","year","site"\n"11 ","3 ","2011 ","0550"', "0550"),
        ("date station\n11.03.2011 0550", "0550"),
        ("date,event\n2011-03-11,Tohoku", "*"),
        ("# 0550 2010-01-01\n2011-070  # Tohoku", "*"),
        ("* 2011-03-11", "*"),
        ("date station\n11 Mar 2011 NA", "NA"),
    ],
)
def test_spellings(read, text, station):
    assert read(text) == ((station, QUAKE),)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A 2011-03-11\nB 2011-13-45", "line 2 has '2011-13-45', which is not a date"),
        ("A 2011-03-11\nB 40613", "line 2 has no date"),
        ("A 03/11/2011", "line 1 .* its day or its month first"),
        ("2011-03-11 Tohoku", "a station or a remark"),
        ("nothing", "holds no date"),
    ],
)
def test_what_cannot_be_read_says_why(read, text, message):
    with pytest.raises(sk.InputError, match=message):
        read(text)


def test_a_missing_file_is_not_taken_for_a_date():
    with pytest.raises(sk.InputError, match="No such file"):
        sk.Trajectory(offsets="absent.txt")


def test_a_second_date_in_a_row_is_pointed_out(read):
    with pytest.warns(sk.InputWarning, match="only the first date"):
        assert read("0550 2011-03-11 2012-01-01") == (("0550", QUAKE),)


def test_a_stamp_beside_a_julian_day_gives_the_time():
    offsets = sk.Trajectory(offsets=INPUTS / "offset_mjd_stamp.dat").offsets
    assert offsets == (("KAVO00XXX", "2016-04-22T00:00"), ("LUMI00XXX", "2017-09-04T06:00"))


@pytest.mark.parametrize(
    ("name", "dates"),
    [
        ("offset_unknown_day.csv", ["2003-04-09", "2008-11-17"]),
        ("offset_year_month.csv", ["2014-02-20", "2019-12-03"]),
    ],
)
def test_a_row_whose_day_is_not_known_is_skipped_aloud(name, dates):
    with pytest.warns(sk.InputWarning, match=r"1 line \(3\) whose day is not known"):
        assert [date[:10] for _, date in sk.Trajectory(offsets=INPUTS / name).offsets] == dates


@pytest.mark.filterwarnings("ignore:.*whose day is not known")
@pytest.mark.parametrize(
    ("name", "count", "first"),
    [
        ("F3_offset_var221231.csv", 7216, ("940077", "1996-07-13T00:00")),
        ("SOAM_GNSS_solENS_offset.dat", 1108, ("ABRA00ARG", "2014-04-01T00:00")),
    ],
)
def test_real_lists(shared, name, count, first):
    offsets = sk.Trajectory(offsets=shared / "formats/offsets" / name).offsets
    assert (len(offsets), offsets[0]) == (count, first)


def test_spans_to_leave_out_are_read_from_a_file(tmp_path):
    (tmp_path / "spans.txt").write_text("0550 2011-03-11 2011-04-01\n")
    assert sk.Trajectory(leave_out=tmp_path / "spans.txt") == sk.Trajectory(
        leave_out={"0550": ("2011-03-11", "2011-04-01")}
    )
