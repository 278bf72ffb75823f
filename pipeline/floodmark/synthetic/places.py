"""Invented villages and their landmarks on the synthetic plain."""

from typing import NamedTuple

import numpy as np

from floodmark.synthetic.plain import river_x

LANDMARK_COUNT = 59


class Named(NamedTuple):
    english: str
    chinese: str
    x: float
    y: float


VILLAGES = [
    Named("Egret", "白鷺", 5_300, 3_500),
    Named("Salt Pan", "鹽田", 6_500, 1_500),
    Named("Banyan", "榕樹", 7_300, 3_500),
    Named("Ferry", "渡頭", 3_450, 3_300),
    Named("Lotus", "蓮塘", 5_900, 5_300),
    Named("Oyster", "蚵田", 3_200, 1_100),
    Named("Bamboo", "竹影", 1_500, 3_000),
    Named("Mango", "芒果", 2_900, 5_800),
    Named("Windmill", "風車", 7_700, 6_400),
    Named("Lighthouse", "燈塔", 8_100, 1_100),
]
_KINDS = [
    ("Elementary School", "國小", "school"),
    ("Temple", "福德廟", "temple"),
    ("Community Centre", "活動中心", "shelter"),
    ("Clinic", "衛生室", "clinic"),
    ("Market", "市場", "market"),
    ("Care Home", "安養院", "care home"),
]


def make_landmarks(rng: np.random.Generator) -> list[tuple[Named, str]]:
    """Return each landmark with its kind. None stands between the levees."""
    landmarks = []
    for village in VILLAGES:
        for english, chinese, kind in _KINDS:
            x, y = np.add([village.x, village.y], np.clip(rng.normal(0, 380, 2), -750, 750))
            bank = river_x(np.array([y]))[0]
            side = np.sign(village.x - river_x(np.array([village.y]))[0])
            x = bank + side * max(side * (x - bank), 220)
            landmarks.append(
                (Named(f"{village.english} {english}", village.chinese + chinese, x, y), kind)
            )
    return landmarks[:LANDMARK_COUNT]
