"""Labels in a legacy code page do not spoil the numbers beside them."""

import pytest
from formats.saved_forms import written
from hypothesis import given
from hypothesis import strategies as st

from pf_localization import load_map
from pf_localization.formats.text import read_text

# In Shift-JIS, these have a half that is a quote, a dash, a space or a bar in Western text.
WORDS = ["東", "入口", "点1", "柱", "棚", "扉", "北", "ポール", "倉庫", "ﾄﾞｱ", "あ", "店舗"]


@given(st.lists(st.sampled_from(WORDS), min_size=1, max_size=4), st.sampled_from(",;\t|"))
def test_landmarks_with_japanese_names_load(tmp_path_factory, names, separator):
    rows = ["name,x,y", *(f"{name},{i}.5,-{i}" for i, name in enumerate(names))]
    path = tmp_path_factory.mktemp("marks") / "marks.csv"
    written(path, "\r\n".join(rows).replace(",", separator).encode("cp932"))
    assert load_map(path).points.tolist() == [[i + 0.5, -i] for i in range(len(names))]


def test_japanese_that_begins_far_into_a_file_is_read_too(tmp_path):
    text = "a,1,2\n" * 30_000 + "東,3,4\n"
    assert read_text(written(tmp_path / "marks.csv", text.encode("cp932"))) == text


@pytest.mark.parametrize("text", ["“a”,1\n", "Bob’s büro\n", "x –east, yaw [°]\n", "Säule,1\n"])
def test_western_text_is_not_taken_for_japanese(tmp_path, text):
    assert read_text(written(tmp_path / "marks.csv", text.encode("cp1252"))) == text
