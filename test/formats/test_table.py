import math

import numpy as np
import pytest
from formats.saved_forms import damaged, every_saved_form, result_or_refusal, written
from hypothesis import given
from hypothesis import strategies as st

from pf_localization import InputError
from pf_localization.formats.table import read_table
from pf_localization.formats.trajectory import read_trajectory

POINTS = [[1.5, -2.25], [1300.0, 4.0]]
TABLE = "x, y\n1.5, -2.25\n1300, 4\n"


def points(path):
    table = read_table(path)
    return np.column_stack([table["x"], table["y"]])


@every_saved_form
def test_any_encoding_gives_the_same_points(tmp_path, save):
    assert points(written(tmp_path / "t.csv", save(TABLE))).tolist() == POINTS


@pytest.mark.parametrize(
    "text",
    [
        "1.5,-2.25\n1300,4",
        "1,5 -2,25\n1300 4",
        "My landmarks\n1.5,-2.25\n1300,4",
        "Y;X\n-2,25;1,5\n4;1.300",
        "sep=;\nx;y\n1,500;-2,250\n1300;4",
        'x,y\n"1,5","-2,25"\n"1300","4"',
        'x,y\n1.5,-2.25\n"1,300.0",4',
        "x\ty\n1.5\t-2.25\n1 300\t4",
        "Landmark x and y positions,,\nsurveyed in 2024,,\n,,\nid,x,y\n7,1.5,-2.25\n,,\n8,1300,4",
        "# x and y of each pillar\n1.5 -2.25\n1300 4",
        "# y x\n-2.25 1.5\n4 1300",
        "# id    x [m]    y [m]    x std-dev [m]\n6 \t 1.5 \t -2.25 \t 0.1\n7 \t 1300 \t 4 \t 0.1",
        "Pillars\n#y,x\n-2.25,1.5\n4,1300",
        "```csv\nx,y\n1.5,-2.25\n1300,4\n```",
        "#,x,y\n1,1.5,-2.25\n2,1300,4",
        ",x,y\n0,1.5,-2.25\n1,1300,4",
        "x;y\n1.500;-2.250\n1300;4",
        "x [mm];y [mm]\n1.500;-2.250\n1.300.000;4.000",
        "x [mm];y [mm]\n1.500,0;-2.250\n1300000;4000",
        "positionX,positionY,var_x\n1.5,-2.25,9\n1300,4,9",
        "goal.position.x,x,y\n9,1.5,-2.25\n9,1300,4",
        "X (cm),y_mm\n150,-2250\n130000,4000",
        "x,y # metres\n1.5,-2.25 # door, left\n# 9,9\nx,y # metres\n1300,4,,",
        'name,x,y\ndoor #1,1.5,-2.25\n"hall,\nnorth",1300,4',
        "| x | y |\n|---|---|\n| 1.5 | -2.25 |\n| 1300 | 4 |",
    ],
)
def test_any_layout_gives_the_same_points(tmp_path, text):
    assert points(written(tmp_path / "t.csv", text)) == pytest.approx(np.array(POINTS))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("x,y\n1,5,2,25", "line 2: expected 2 cells, not 4; a decimal comma"),
        ("x\ty\n1,250\t2,500", "line 2: the comma in 1,250 may mark decimals or thousands"),
        ("x;y\n1,5;2\n3.5;4", "line 3: 3.5 has another decimal mark than 1,5 on line 2"),
        ("7,1.5,2.5\n8,3,4", "line 1: cannot tell what the 3 columns are"),
        ("north,east\n1,2", "line 1: expected numbers or a header"),
        ("1.5,2.x\n3,4", "line 1: expected numbers or a header"),
        ("x,y\n1.5,2.x\n3,4", "line 2: y must be a finite number"),
        ("#id,x,y\n7,n/a,2", "line 2: x must be a finite number"),
        ("x,y\n1,2\n#DIV/0!,4", "line 3: x must be a finite number"),
        ("x,y\n1,2\n1_0,4", "line 3: x must be a finite number"),
        ("x,y\n1,2\n3,nan", "line 3: y must be a finite number"),
        ("name,x,y\na,1,2\n#2,3,4", "line 3: this may be a comment or a row"),
        ("name,x,y\na,1,2\nTotal,1,2", "line 3: a row named Total"),
        ("id x y z\n1 2 3 4\n5 6 7", "line 3: expected 4 cells, not 3"),
        ('name,x,y\n"a,1,2\nb,3,4', "line 2: a quote is opened"),
        ("x,y,x\n1,2,3", "line 1: two columns are named x"),
        ("x [px],y [px]\n1,2", "line 1: the unit 'px'"),
        ("x,y\n", "no rows"),
        ("x [mm];y [mm]\n1.500;2.250", "line 2: the point in 1.500 may mark decimals or thousands"),
        ("x_cm;y_cm\n950;12\n1,500;2,250", "line 3: the comma in 1,500 may mark decimals or thousands"),
        ("x in millimetres\ty in millimetres\n1.500\t7", "line 2: the point in 1.500"),
        ("/a/position/x,/a/position/y,/b/position/x\n1,2,3", "line 1: .*/a/position/x and /b/position/x; keep one"),
        ("vel_x,vel_y\n1,2", "line 1: expected numbers or a header"),
        ("PK\3\4\0\0xl/workbook", "save a spreadsheet as CSV"),
    ],
)
def test_what_is_unclear_is_refused_with_its_line(tmp_path, text, complaint):
    with pytest.raises(InputError, match=f"t.csv.*{complaint}"):
        points(written(tmp_path / "t.csv", text))


def test_optional_columns_may_be_empty_or_absent(tmp_path):
    def read(text):
        return read_table(written(tmp_path / "t.csv", text), optional=("yaw",))

    assert read("x,y,Heading (deg)\n1,2,90\n3,4,")["yaw"] == pytest.approx([math.pi / 2, math.nan], nan_ok=True)
    assert read("1,2,\n3,4,0.5")["yaw"] == pytest.approx([math.nan, 0.5], nan_ok=True)
    assert "yaw" not in read("1,2\n3,4")


@pytest.mark.parametrize(
    "text",
    [
        "stamp,x,y,yaw,status\n9,,,,searching\n11,3,4,0,tracking\n10,1,2,1,tracking",
        "10 1 2 1\n11 3 4 0",
        "10 1 2 0 0 0 0.4794255 0.8775826\n11 3 4 0 0 0 0 1",
        "# ground truth\n# timestamp tx ty tz qx qy qz qw\n10 1 2 0 0 0 -0.4794255 -0.8775826\n11 3 4 0 0 0 0 1",
        "Theta;Y;X;Time [ms]\n1;2,0;1;10000\n0;4;3;11000",
    ],
)
def test_a_reference_reads_from_csv_and_tum(tmp_path, text):
    rows = read_trajectory(written(tmp_path / "reference", text))
    assert rows == pytest.approx(np.array([[10, 1, 2, 1], [11, 3, 4, 0]]), abs=1e-6)


def test_a_reference_row_with_no_stamp_is_named(tmp_path):
    with pytest.raises(InputError, match="line 3: stamp must be a finite number"):
        read_trajectory(written(tmp_path / "reference", "stamp,x,y\n1,2,3\n,4,5"))


@given(
    rows=st.lists(st.tuples(*[st.integers(-(10**8), 10**8).map(lambda n: n / 100)] * 2), min_size=1, max_size=5),
    columns=st.permutations(["x", "Y", "id"]),
    separator=st.sampled_from([",", ", ", ";", "\t", " ", "   "]),
    quoted=st.booleans(),
    comma=st.booleans(),
)
def test_any_dialect_reads_back(tmp_path_factory, rows, columns, separator, quoted, comma):
    mark = "," if comma and (quoted or "," not in separator) else "."
    named = [{"x": x, "Y": y, "id": 7} for x, y in rows]
    lines = [columns] + [[f"{row[c]:.2f}".replace(".", mark) for c in columns] for row in named]
    text = "\n".join(separator.join(f'"{cell}"' if quoted else cell for cell in line) for line in lines)
    assert points(written(tmp_path_factory.mktemp("t") / "t.csv", text)).tolist() == [list(row) for row in rows]


@given(damaged(b'stamp,x,y,qz,qw,name\n1,1.5,-2.25,0,1,"a"\n2,1300,4,1,0,b\n'))
def test_a_damaged_table_is_refused_or_finite(tmp_path_factory, data):
    path = written(tmp_path_factory.mktemp("t") / "t.csv", data)
    for read in (points, read_trajectory):
        values = result_or_refusal(read, path)
        assert values is None or np.isfinite(values[:, :3]).all()
