"""The Fortran VISR program's three tables, as lines of text."""

from collections.abc import Iterable, Iterator

import xarray as xr

OBSERVED = ("ve", "se", "vn", "sn", "corr")
VELOCITY = ("ve", "ve_std", "vn", "vn_std", "corr")
SEARCH = ("smoothing_distance", "weight", "chi_square", "station_count")
RATES = ("rotation", "exx", "exy", "eyy", "e1", "e2", "max_shear", "e1_azimuth", "dilatation")
# Each column's width and decimals.
PLACE_WIDTHS, VELOCITY_WIDTHS, SEARCH_WIDTHS = "10.4 10.4", "9.1 7.1 7.1 7.1 7.2", "9.1 9.2 9.2 6.0"


def strain(fitted: xr.Dataset) -> Iterator[str]:
    """Rotation is clockwise here, and the azimuth is that of the greatest right-lateral shear."""
    yield (
        "longitude latitude      vx+dvx       vy+dvy    cxy         w+dw         exx+dexx         exy+dexy"
        "         eyy+deyy         emax+demax       emin+demin        shr+dshr         azi+dazi"
        "        dilat+ddilat     dis.    weight    chisq   nsite"
    )
    yield (
        "  deg       deg          mm/a         mm/a      /      nano-rad/a     "
        + "nano-strain/a    " * 6
        + "    degree       nano-strain/a      km        /         /       /"
    )
    fitted = fitted.assign(rotation=-fitted.rotation, e1_azimuth=fitted.e1_azimuth - 135)
    names = [*VELOCITY, *(name + twin for name in RATES for twin in ("", "_std")), *SEARCH]
    widths = f"8.1 6.1 7.1 6.1 7.2 8.1 7.1 {'9.1 8.1 ' * 6} 9.1 9.1 9.1 8.1 {SEARCH_WIDTHS}"
    places = (line[1:] for line in _columns(fitted, ("lon", "lat"), "9.3 9.3"))
    yield from _rows(places, fitted, names, widths)


def velocities(names: Iterable[str], fitted: xr.Dataset) -> Iterator[str]:
    yield "*station   longitude  latitude     vx     svx    vy     svy   cxy      dis.    weight    chisq   nsite"
    yield from _named_rows(names, _columns(fitted, ("lon", "lat"), PLACE_WIDTHS), fitted)


def compatibility(stations: xr.Dataset, fitted: xr.Dataset) -> Iterator[str]:
    yield (
        f"*station   longitude  latitude{'observation':>23}{'interpolation':>39}"
        f"{'dis.':>20}    weight    chisq   nsite"
    )
    yield " " * 28 + "       vx     svx    vy     svy   cxy" * 2
    given = _columns(stations, ("lon", "lat", *OBSERVED), f"{PLACE_WIDTHS} {VELOCITY_WIDTHS}")
    yield from _named_rows(stations.station.values, given, fitted)


def _named_rows(names: Iterable[str], given: Iterable[str], fitted: xr.Dataset) -> Iterator[str]:
    starts = (f" {name:8}{start}" for name, start in zip(names, given, strict=True))
    return _rows(starts, fitted, (*VELOCITY, *SEARCH), f"{VELOCITY_WIDTHS} {SEARCH_WIDTHS}")


def _rows(starts: Iterable[str], fitted: xr.Dataset, names: Iterable[str], widths: str) -> Iterator[str]:
    for start, rest, reason in zip(
        starts, _columns(fitted, names, widths), fitted.reason.values, strict=True
    ):
        yield start + (f"  index = {reason}" if reason else rest)


def _columns(table: xr.Dataset, names: Iterable[str], widths: str) -> Iterator[str]:
    """A number too wide for its column keeps its digits and a space, where Fortran would print stars."""
    sizes = (each.split(".") for each in widths.split())
    layout = "".join(f" %{int(width) - 1}.{decimals}f" for width, decimals in sizes)
    return (layout % row for row in zip(*(table[name].values for name in names), strict=True))
