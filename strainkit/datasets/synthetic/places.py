"""Sketches of the tectonics of Japan and the western United States. Rates are round; traces are rough."""

from strainkit.datasets.synthetic.sources import BlockBoundary, Megathrust, Sill, Source

_JAPAN_SEA_MARGIN = [
    (138.2, 36.8, 15),
    (139.0, 37.7, 20),
    (139.7, 39.2, 25),
    (139.4, 42.5, 25),
    (140.0, 46.0, 25),
]
_IZU_COLLISION = [(138.8, 30.0, 15), (138.55, 35.2, 15)]
_SHIKOKU_TO_KOBE = [
    (126.0, 31.5, 15),
    (131.5, 33.25, 15),
    (133.0, 33.85, 15),
    (134.6, 34.2, 15),
    (135.2, 34.7, 20),
]
_BACKBONE_RANGE = [
    (139.5, 36.7, 15),
    (140.45, 38.1, 12),
    (140.8, 39.3, 12),
    (140.85, 40.7, 20),
    (141.9, 43.3, 20),
]

JAPAN: list[Source] = [
    Megathrust((149.5, 43.3), (144.5, 41.0), dip=16, width=175, rate=68, azimuth=298),  # Kuril
    Megathrust((144.4, 40.9), (144.1, 39.3), dip=13, width=185, rate=38, azimuth=292),  # Sanriku
    Megathrust((144.1, 39.3), (143.3, 37.0), dip=13, width=190, rate=60, azimuth=290),  # Miyagi
    Megathrust((143.3, 37.0), (142.0, 34.8), dip=14, width=160, rate=20, azimuth=288),  # Ibaraki
    Megathrust((141.0, 34.45), (139.2, 35.0), dip=16, width=80, rate=28, azimuth=325),  # Sagami
    Megathrust((138.7, 35.0), (138.0, 33.7), dip=15, width=90, rate=30, azimuth=300),  # Tokai
    Megathrust((138.0, 33.7), (135.8, 32.65), dip=11, width=150, rate=48, azimuth=302),  # Tonankai
    Megathrust((135.8, 32.65), (132.9, 31.6), dip=9, width=200, rate=58, azimuth=305),  # Nankai
    # The Median Tectonic Line, then the Niigata-Kobe zone.
    BlockBoundary(8, 88, [*_SHIKOKU_TO_KOBE, (136.1, 35.5, 20), (137.2, 36.35, 15), *_JAPAN_SEA_MARGIN]),
    BlockBoundary(6, 110, [*_IZU_COLLISION, (137.95, 36.2, 15), *_JAPAN_SEA_MARGIN]),
    BlockBoundary(4, 100, [*_IZU_COLLISION, *_BACKBONE_RANGE, (142.0, 46.0, 20)]),
    # Southern Kyushu leaves with the Ryukyu arc.
    BlockBoundary(
        10, 320, [(125, 27, 25), (129.6, 31.9, 25), (131.8, 32.3, 25), (133, 31, 25), (131, 27, 25)]
    ),
    Sill((130.68, 31.67), depth=11, rate=130),  # Aira
    Sill((139.40, 34.73), depth=8, rate=70),  # Izu Oshima
    Sill((138.73, 35.36), depth=15, rate=90),  # Fuji
]

_GULF = [(-110.5, 27.3, 10), (-114.5, 31.5, 10), (-115.3, 32.4, 8)]
_IMPERIAL = [*_GULF, (-115.55, 32.85, 8)]
_COACHELLA = [*_IMPERIAL, (-115.71, 33.35, 12), (-116.25, 33.79, 15)]
_MOJAVE_TO_CARRIZO = [(-117.5, 34.29, 18), (-118.9, 34.81, 18), (-119.4, 34.94, 17), (-120.3, 35.75, 8)]
_CREEPING_SECTION = [(-120.56, 36.0, 2.5), (-121.5, 36.82, 10)]
_MENDOCINO = [(-124.3, 40.2, 12), (-128.0, 43.0, 12)]
_NORTH_COAST = [(-122.57, 37.8, 14), (-123.7, 39.0, 14), *_MENDOCINO]
_SAN_JACINTO = [(-116.0, 33.03, 13), (-117.23, 34.02, 15)]
_HAYWARD = [(-121.75, 37.4, 6), (-122.37, 38.0, 10), (-123.4, 39.55, 10)]
_ELSINORE = [(-115.9, 32.7, 14), (-117.6, 33.85, 14), (-118.2, 34.1, 14)]
_VENTURA_TO_HOSGRI = [(-119.2, 34.35, 12), (-120.6, 34.5, 14), (-120.95, 35.3, 14), (-121.9, 36.3, 14)]
_EASTERN_CALIFORNIA = [(-116.45, 34.3, 20), (-117.7, 35.75, 20), (-118.1, 36.9, 25)]
_WALKER_LANE = [(-118.55, 38.3, 30), (-119.7, 39.6, 30), (-121.3, 41.0, 50), (-124.0, 44.0, 50)]
_WASATCH = [
    (-113.3, 36.5, 40),
    (-113.0, 37.8, 25),
    (-111.85, 39.6, 15),
    (-111.8, 40.6, 15),
    (-112.1, 41.8, 20),
]

WESTERN_US: list[Source] = [
    BlockBoundary(
        18, 318, [*_COACHELLA, (-116.8, 33.95, 18), *_MOJAVE_TO_CARRIZO, *_CREEPING_SECTION, *_NORTH_COAST]
    ),
    BlockBoundary(
        15, 318, [*_IMPERIAL, *_SAN_JACINTO, *_MOJAVE_TO_CARRIZO, *_CREEPING_SECTION, *_HAYWARD, *_MENDOCINO]
    ),
    BlockBoundary(5, 330, [*_GULF, *_ELSINORE, *_VENTURA_TO_HOSGRI, *_NORTH_COAST]),
    BlockBoundary(9, 328, [*_COACHELLA, *_EASTERN_CALIFORNIA, *_WALKER_LANE]),
    BlockBoundary(2.5, 275, [(-113.3, 30.0, 60), *_WASATCH, (-111.8, 45.0, 20)]),
    Sill((-118.9, 37.69), depth=9, rate=60),  # Long Valley
]

# The test of Pagani et al. (2021), who give its depth and rate but show its trace only in a figure.
_IDEAL_TRACE = [(-113.0, 30.4), (-116.3, 33.8), (-119.3, 34.95), (-122.4, 37.6), (-124.3, 40.3)]
SAN_ANDREAS: list[Source] = [BlockBoundary(50, None, [(lon, lat, 30) for lon, lat in _IDEAL_TRACE])]

_NORTH_ANATOLIAN = [
    (29.5, 40.7, 15),
    (31.6, 40.7, 15),
    (33.6, 41.0, 15),
    (35.2, 41.05, 15),
    (37.0, 40.55, 15),
    (39.5, 39.8, 15),
]
ANATOLIA: list[Source] = [BlockBoundary(22, None, _NORTH_ANATOLIAN)]
