"""What the headers of a table mean, in the languages and spellings that they come in."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

_BRACKETS = re.compile(r"[(\[【][^)\]】]*[)\]】]")
_WORD = re.compile(r"[^\W_]+")


def fold(text: str) -> str:
    """Reduce a header to what tells it apart: no case, width, spaces or punctuation.

    >>> fold(" Station_ＩＤ ")
    'stationid'
    """
    return "".join(_words(text))


def _words(text: str) -> list[str]:
    return _WORD.findall(unicodedata.normalize("NFKC", text[:200]).casefold())


@dataclass(frozen=True)
class Role:
    """A purpose that a column may serve, and the headers that show it."""

    what: str
    """For messages: "names"."""
    synonyms: Sequence[str]
    """Whole headers, best first. Case, punctuation and anything in brackets do not count."""
    flag: str | None = None
    """The option that names the column."""
    endings: Sequence[str] = ()
    """Last words of headers, tried after the synonyms: "name" finds ``hosP_NAME``."""

    @classmethod
    def of(cls, what: str, flag: str | None, synonyms: str, endings: str = "") -> "Role":
        """Make a role of words that are set apart by spaces."""
        return cls(what, synonyms.split(), flag, endings.split())

    def matches(self, headers: Iterable[str]) -> list[str]:
        """Return the headers that fit, best first."""
        synonyms = [fold(word) for word in self.synonyms]
        ranked = []
        for header in headers:
            plain = _BRACKETS.sub(" ", unicodedata.normalize("NFKC", header[:200]))
            spellings = (fold(header), fold(plain), header.strip())
            ranks = [synonyms.index(word) for word in spellings if word and word in synonyms]
            last = (_words(re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID$)", " ", plain)) or [""])[-1]
            ranks += [
                len(synonyms) + rank
                for rank, ending in enumerate(self.endings)
                if last == ending or (not ending.isascii() and last.endswith(ending))
            ]
            if ranks:
                ranked.append((min(ranks), header))
        return [header for _, header in sorted(ranked, key=lambda pair: pair[0])]


NAME = Role.of(
    "names",
    "--name-column",
    "name 名稱 名称 landmark_name landmark 地標名稱 地標 地标 站名 測站名稱 测站名称 station_name "
    "gauge_name 中文名稱 place_name site_name facility_name 地名 nama nom nombre nome naam "
    "bezeichnung tên 名前 이름 명칭 название namobj title label 測站 雨量站 station gauge place "
    "site facility school shelter hospital 學校 学校 校名 地點 地点 場所 設施 機構 單位",
    "名稱 名称 name 站名 nama",
)
ID = Role.of(
    "ids",
    "--id-column",
    "id landmark_id station_id gauge_id 站號 站号 站碼 測站代碼 測站編號 測站代號 stid stno "
    "station_code station_no site_id 編號 编号 代碼 代码 代號 代号 識別碼 code identifier uid uuid "
    "osm_id 序號 序号",
    "id 編號 编号 代碼 代码",
)
KIND = Role.of(
    "kinds",
    "--kind-column",
    "kind type category 類型 类型 類別 类别 種類 种类 分類 分类 設施類型 設施類別 地標類型 "
    "landmark_type facility_type amenity fclass class sub_type main_type 站種 jenis nama_unsur",
)
WEIGHT = Role.of("weights", "--weight-column", "weight importance prominence 權重 权重 知名度")
ADDRESS = Role.of("addresses", None, "address addr street alamat adresse", "地址 住址 address 門牌")
GEOMETRY = Role.of(
    "geometry", None, "wkt geometry geom the_geom wkt_geom geometry_wkt ewkt shape 幾何", "wkt"
)
POSITION = Role.of(
    "positions",
    None,
    "coordinates coordinate coords latlon latlng latlong lonlat lnglat location position gps "
    "geo_point_2d 經緯度 经纬度 座標 坐标 坐標 位置",
    "經緯度 经纬度 座標 坐标 坐標",
)

_AXIS_WORDS = {
    ("x", True): "longitude longitud longitudine lon long lng 經度 经度 経度 東經 东经 東経 西經 "
    "西经 경도 bujur länge längengrad laengengrad долгота",
    ("y", True): "latitude latitud latitudine lat 緯度 纬度 北緯 北纬 南緯 南纬 위도 lintang "
    "breite breitengrad широта",
    ("x", False): "x easting eastings east e 橫 横 東距 rechtswert",
    ("y", False): "y northing northings north n 縱 纵 北距 hochwert",
}
_AXES = {word: axis for axis, words in _AXIS_WORDS.items() for word in words.split()}
# What may stand beside an axis word without a space: TWD97X, xcoord, 經度坐標.
_BESIDE = re.compile(
    r"(twd|wgs|epsg|utm|tm|coordinates?|coord|point|centroid|cent(?:er|re)|decimal|座標|坐標|坐标"
    r"|軸|轴|\d+|[經经経緯纬]度|[東东西][經经経]|[北南][緯纬])"
)
_PLAIN = re.compile(r"\d+|twd|wgs|epsg|utm|tm|coord.*|point|cent.*|decimal|deg.*|dd|m|.[標标]|度")


@dataclass(frozen=True)
class AxisHeader:
    """A header that names a coordinate."""

    header: str
    axis: str
    """``x`` or ``y``."""
    is_angle: bool
    """Whether it says longitude or latitude."""
    rest: tuple[str, ...]
    """Its other words, which the header of the other axis should share."""

    @property
    def is_plain(self) -> bool:
        """Whether those other words speak only of coordinates."""
        return all(_PLAIN.fullmatch(word) for word in self.rest)


def axis_header(header: str) -> AxisHeader | None:
    """Tell which coordinate a header names, if any.

    >>> axis_header("X座標_TWD97TM121").axis, axis_header("StationLatitude").axis
    ('x', 'y')
    """
    words = _words(header)
    if not any(word in _AXES for word in words):
        spaced = " ".join(_words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header[:200])))
        words = _BESIDE.sub(r" \1 ", spaced).split()
    found = {_AXES[word] for word in words if word in _AXES}
    found = {meaning for meaning in found if meaning[1]} or found
    if len(found) != 1:
        return None
    axis, is_angle = found.pop()
    return AxisHeader(header, axis, is_angle, tuple(w for w in words if w not in _AXES))


_OTHER = Role.of(
    "", None, "time date datetime timestamp 時間 时间 日期 rank area area_m2 value rain"
)


def known_header_count(cells: Sequence[str]) -> int:
    """Count the cells of a row that are well-known headers."""
    short = [cell for cell in cells[:60] if 0 < len(cell) <= 40]
    known = {cell for cell in short if (axis := axis_header(cell)) and axis.is_plain}
    for role in (NAME, ID, KIND, ADDRESS, GEOMETRY, _OTHER):
        known.update(role.matches(short))
    return len(known)
