import itertools
from fractions import Fraction

import pytest

import streamfilt as sf
from streamfilt.core.during import parse_ranges
from streamfilt.core.timecode import Timecode, parse_time

NTSC = Fraction(30000, 1001)


def labels(base, dropped):
    """Every label of the first 21 minutes, by counting."""
    for minute, second, frame in itertools.product(range(21), range(60), range(base)):
        if second or minute % 10 == 0 or frame >= dropped:
            yield f"10:{minute:02}:{second:02}{';' if dropped else ':'}{frame:02}"


@pytest.mark.parametrize(("rate", "dropped"), [(Fraction(25), 0), (NTSC, 0), (NTSC, 2), (2 * NTSC, 4)])
def test_labels_and_seconds_agree_with_counting(rate, dropped):
    timecode = Timecode(rate, next(labels(round(rate), dropped)))
    for index, label in enumerate(labels(round(rate), dropped)):
        if label[6:8] in ("00", "59"):
            assert timecode.label(index / rate) == label
            assert timecode.seconds(label.replace(";", ":")) == float(index / rate)


def test_a_recording_may_pass_midnight():
    assert Timecode(Fraction(25), "23:59:58:00").seconds("00:00:01:00") == 3
    assert Timecode(NTSC, "23:59:59;29").seconds("00:00:00;00") == float(1 / NTSC)


@pytest.mark.parametrize(
    ("typed", "words"),
    [("10:00:01:30", "from 0 to 29"), ("10:01:00;01", "next frame is 10:01:00;02"), ("09:59:00:05", "begins at 10:")],
)
def test_a_timecode_that_the_input_lacks_is_named(typed, words):
    with pytest.raises(sf.PipelineError, match=words):
        Timecode(NTSC, "10:00:00;00").start(typed)


def test_three_fields_and_a_fraction_are_no_timecode():
    assert parse_time("1:00:05.12") == 3605.12


@pytest.mark.parametrize("value", ["10", 10, "25-10", "5-5", "-", "a-b", "1-2-3", [], [[1, 2]], {"start": 1}, True])
def test_what_is_no_range_is_refused(value):
    with pytest.raises(sf.PipelineError, match="during"):
        parse_ranges(value)
