"""Encodings, separators and layouts."""

import gzip

import pytest
from numpy.testing import assert_allclose, assert_array_equal

from floodmark.errors import InputError
from floodmark.formats.tables import read_table

PLAIN = "id,name,lon,lat\n09007,Hall,120.512,22.431\n12,Depot,120.52,22.44\n"
TRADITIONAL = "名稱,經度,緯度\n餉潭國小,120.6,22.5\n"


@pytest.mark.parametrize(
    ("encoding", "text", "name"),
    [
        *((e, TRADITIONAL, "餉潭國小") for e in ("utf-8", "utf-8-sig", "cp950", "gbk", "utf-32")),
        *((e, TRADITIONAL, "餉潭國小") for e in ("utf-16", "utf-16-le", "utf-16-be")),
        ("cp950", "name,x,y\n許功蓋,120.6,22.5\n", "許功蓋"),  # second bytes that are backslashes
        ("cp950", "name,x,y\n林邊國中,120.6,22.5\n", "林邊國中"),
        ("gbk", "name,x,y\n林边中学,120.6,22.5\n", "林边中学"),
        ("gbk", "名称,经度,纬度\n饷潭,120.6,22.5\n", "饷潭"),
        ("cp1252", "name,x,y\nCafé Zürich,8.5,47.4\n", "Café Zürich"),
        ("cp1252", "name,x,y\nÉcole,8.5°E,47.4°N\n", "École"),
        ("cp932", "名称,経度,緯度\nさくら小学校,139.7,35.7\n", "さくら小学校"),
        ("cp949", "이름,경도,위도\n서울초등학교,127.0,37.5\n", "서울초등학교"),
    ],
)
def test_encodings_are_told_from_a_single_row(points, encoding, text, name):
    assert points(text.encode(encoding)).names == [name]


def test_a_guessed_code_page_draws_a_note_and_can_be_overruled(points, notes):
    points(TRADITIONAL.encode("cp950"))
    assert "cp950" in notes[0]
    assert "--encoding" in notes[0]
    russian = "name,x,y\nШкола,37.6,55.7\n".encode("koi8-r")
    assert points(russian, encoding="koi8-r").names == ["Школа"]


def test_a_privately_made_big5_character_costs_only_itself(points, notes):
    content = "名稱|經度|緯度\n石".encode("cp950") + b"\xfa\x7c" + "國小|120.6|22.5".encode("cp950")
    assert points(content).names == ["石\ufffd國小"]
    assert any("1 character could not be read" in note for note in notes)


@pytest.mark.parametrize("encoding", ["klingon", "hex", "utf-8"])
def test_a_wrong_encoding_is_refused(points, encoding):
    with pytest.raises(InputError, match="--encoding"):
        points(TRADITIONAL.encode("cp950"), encoding=encoding)


FORMS = {
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", " | "),
    "spaces": PLAIN.replace(",", "   "),
    "full-width commas": PLAIN.replace(",", "，"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": PLAIN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": 'id,name,lon,lat\n09007,Hall,"120,512","22,431"\n'
    '12,Depot,"120,52","22,44"',
    "declared separator": "sep=;\n" + PLAIN.replace(",", ";"),
    "carriage returns": PLAIN.replace("\n", "\r"),
    "title": "Shelters, by county\nUpdated,2024-07-01,,\n\n" + PLAIN,
    "comments": "# made by hand\n#" + PLAIN + "# the end\n",
    "blank rows and columns": "\n,,,,,\n" + "".join(f",{r},\n\n" for r in PLAIN.splitlines()),
    "padding": PLAIN.replace(",", "\u3000, \xa0"),
    "full width": "ＩＤ,Ｎａｍｅ,ＬＯＮ,ＬＡＴ\n０９００７,Hall,１２０．５１２,２２．４３１\n"
    "12,Depot,120.52,22.44",
    "guarded id": PLAIN.replace("09007", '="09007"'),
    "header repeated": PLAIN.replace("12,Depot", "id,name,lon,lat\n12,Depot"),
    "merged header": PLAIN.replace("lon,lat", "坐標,\n,,X,Y"),
    "gzip": gzip.compress(PLAIN.encode()),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_layout_gives_the_same_points(points, form):
    read = points(FORMS[form], strict=True)
    assert (read.ids, read.names) == (["09007", "12"], ["Hall", "Depot"])
    assert_allclose([read.x, read.y], [[120.512, 120.52], [22.431, 22.44]])


def test_rows_are_numbered_as_a_spreadsheet_shows_them(write):
    table = read_table(write('Title\n\nname,x,y\n"two\r\nlines",1,2\n\nb,3,4\n'))
    assert table.rows.tolist() == [4, 6]
    assert table.columns["name"] == ["two\nlines", "b"]


def test_a_table_with_no_header_keeps_its_first_row(points):
    text = "Hall,120.5,22.4\nDepot,120.6,22.5\n"
    with pytest.raises(InputError, match="no header row"):
        points(text)
    assert points(text, name_column="1", x_column="2", y_column="3").names == ["Hall", "Depot"]


def test_gauge_numbers_are_a_header(write):
    table = read_table(write("Hourly rain\n,3,10\n2009-08-08 01:00,0.5,1.5\n"))
    assert list(table.columns) == ["column 1", "3", "10"]


@pytest.mark.parametrize("rest", ["b,120.6,22.5\n", 'b,120.6,22.5\n"c",120.7,22.6\n'])
def test_a_stray_quote_does_not_swallow_rows(points, rest):
    with pytest.raises(InputError, match="row 2: a quotation mark"):
        points('name,x,y\n"a,120.5,22.4\n' + rest)


def test_a_row_that_spilt_over_is_not_misread(points, write):
    text = "name,floor,x,y\nHall, North,3,120.5,22.4\n" + "b,1,120.6,22.5\n" * 3
    assert points(text).skipped == [(2, "more cells than headers")]
    with pytest.raises(InputError, match="row 2: there are more cells"):
        read_table(write(text)).numbers("x")
    with pytest.raises(InputError, match="most rows have more cells"):
        points("name,x,y\na,120,5,22,4\nb,120,6,22,5\n")


@pytest.mark.parametrize("text", ["", "\n\n", "name,x,y\n"])
def test_an_empty_table_is_refused(points, text):
    with pytest.raises(InputError, match=r"empty|no rows"):
        points(text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('a,b\n"1,234",x\n"12,345.5",x', [1234, 12345.5]),
        ('a,b\n"1,234",x\n7,x', [1234, 7]),
        ("a;b\n1,234;x\n0,5;x", [1.234, 0.5]),
        ("a;b\n1.234;0,5\n12.000;1", [1234, 12000]),
        ("a;b\n1.234;0.5\n12.000;1", [1.234, 12]),
        ("a;b\n1 234,5;x\n−2e3;x", [1234.5, -2000]),
        ("a,b\nNA,x\n,x", [float("nan")] * 2),
    ],
)
def test_the_decimal_mark_is_settled_by_the_column_and_then_the_table(write, text, expected):
    assert_array_equal(read_table(write(text)).numbers("a"), expected)


@pytest.mark.parametrize(
    ("cell", "cause"),
    [("1,234", "decimal comma"), ("ten", "not a number"), ("1e999", "not"), ("1_0", "not")],
)
def test_a_doubtful_number_is_refused_by_its_row(write, cell, cause):
    with pytest.raises(InputError, match=f"row 3: .*{cause}"):
        read_table(write(f"a\tb\n1\tx\n{cell}\tx")).numbers("a")


@pytest.mark.parametrize("name", ["=cmd()", "<script>", "'; DROP", "]]>", "a\nb", "\x1b[31m"])
def test_a_name_is_only_text(points, name):
    assert points(f'name,x,y\n"{name}",120.5,22.4\n').names == [name]
