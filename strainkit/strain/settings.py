"""The name and settings of each strain method. The command line reads them without loading SciPy or xarray."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from strainkit.earth.nodes import as_point
from strainkit.earth.region import as_region
from strainkit.errors import InputError
from strainkit.settings import Settings, choice, count, declare, file, flag, names, number, numbers, to_number

if TYPE_CHECKING:
    from strainkit.io.lines import Polylines


def _polylines(*, help: str) -> Any:
    def convert(value: Any) -> "Polylines":
        from strainkit.io.lines import as_polylines

        return as_polylines(value)

    help += ": a file, or polylines of (lon, lat)"
    return declare(kind="lines", default=(), convert=convert, unit="degrees", help=help)


@dataclass(frozen=True, kw_only=True, repr=False)
class MethodSettings(Settings):
    name: ClassVar[str]  # on the command line and in batch

    region: tuple[float, float, float, float] | None = numbers(
        "west",
        "east",
        "south",
        "north",
        unit="degrees",
        check=as_region,
        help="the area to model; by default the main body of the network",
    )
    origin: tuple[float, float] | None = numbers(
        "lon",
        "lat",
        unit="degrees",
        check=as_point,
        help="the centre of the plane; by default that of the region",
    )
    support_radius: float | None = number(
        None,
        unit="km",
        usual=(10, 300),
        help="a point is supported only if three stations lie within it; by default support follows their spacing",
    )
    tile_stations: int | None = count(
        None,
        usual=(200, 5000),
        fewest=50,
        help="fit in overlapping tiles of about this many stations; by default only if the network is huge",
    )
    exclude: tuple[str, ...] = names(
        help="stations to leave out, by name. NAME@lon/lat picks one of several namesakes"
    )


@dataclass(frozen=True, kw_only=True, repr=False)
class AdaptiveSplineSettings(MethodSettings):
    name = "adaptive"

    barriers: "Polylines" = _polylines(help="creeping faults, across which velocity may jump")
    vertical: bool = flag(help="map the vertical rate too, from the stations that have one")
    refine: bool = flag(
        True, help="map a dense cluster of stations at its own spacing, if their residuals agree"
    )
    widen_peaks: bool = flag(True, help="widen the σ of strain at peaks that the stations cannot resolve")


def _ordered(box: tuple[float, ...]) -> tuple[float, ...]:
    if box[0] >= box[1] or box[2] >= box[3]:
        raise InputError(f"is empty or reversed; the order is x_min, x_max, y_min, y_max, and it is {box}.")
    return box


@dataclass(frozen=True, kw_only=True, repr=False)
class AbicSettings(MethodSettings):
    name = "abic"

    knot_spacing: float | None = number(
        None,
        unit="km",
        usual=(10, 100),
        help="L, the distance between knots; by default about the station spacing",
    )
    alpha2: float | None = number(
        None,
        unit="km²",
        usual=(0.1, 1e5),
        help="α², the weight of roughness against misfit; by default from ABIC",
    )
    edges: str = choice(
        "truncated", "zero", help="cut the splines at the domain's edge, or hold velocity at zero there"
    )
    domain: tuple[float, float, float, float] | None = numbers(
        "x_min",
        "x_max",
        "y_min",
        "y_max",
        unit="km",
        check=_ordered,
        help="the box on the plane that the splines cover; by default around the stations and the region",
    )
    weighted: bool = flag(help="weight stations by their sigmas, rather than equally as in the paper")


@dataclass(frozen=True, kw_only=True, repr=False)
class ShenSettings(MethodSettings):
    name = "shen"

    smoothing_distance: float | None = number(
        None,
        unit="km",
        usual=(5, 100),
        help="D, the width of the Gaussian weight; by default from the station spacing",
    )


def _increasing(limits: tuple[float, ...]) -> tuple[float, ...]:
    if not 0 < limits[0] <= limits[1] <= 5000:
        raise InputError(
            f"needs the shortest distance, then the longest, above 0 and up to 5000 km; got {limits}."
        )
    return limits


@dataclass(frozen=True, kw_only=True, repr=False)
class VisrSettings(MethodSettings):
    name = "visr"

    weight_threshold: float = number(
        24.0,
        usual=(2, 100),
        help="Wt, the total weight to reach; each station counts twice, as in the original",
    )
    kernel: str = choice("gaussian", "quadratic", help="how a station's weight falls with distance")
    coverage: str = choice("voronoi", "azimuth", "none", help="how clustered stations are weighted down")
    distance_range: tuple[float, float] | None = numbers(
        "shortest",
        "longest",
        unit="km",
        check=_increasing,
        help="the limits of D; by default 1 to 100, widened for a very dense or sparse network",
    )
    barriers: "Polylines" = _polylines(help="creeping faults that hide the stations behind them")
    sigma_floor: float | None = number(
        None,
        unit="mm/yr",
        usual=(0.1, 2),
        allow_zero=True,
        help="smaller sigmas are raised to this; by default 0, or 0.5 when matching the original",
    )
    match_original: bool = flag(help="follow the Fortran program's rules, where they differ from the paper")


def _rising(limits: tuple[float, ...]) -> tuple[float, ...]:
    if limits[0] >= limits[1]:
        raise InputError(f"needs the lowest velocity, then the highest; got {limits}.")
    return limits


@dataclass(frozen=True, kw_only=True, repr=False)
class TransdimensionalSettings(MethodSettings):
    name = "transdimensional"

    chains: int = count(
        16, usual=(4, 128), most=1000, help="independent chains; more of them reduce the sampling noise"
    )
    iterations: int | None = count(
        None,
        usual=(1e4, 1e7),
        help="steps of each chain; by default 750 a station, or 1000 with the uniform prior",
    )
    burn_in: int | None = count(
        None, usual=(1e4, 1e7), fewest=0, help="the first steps, which are discarded; by default half"
    )
    errors: str = choice(
        "gaussian", "student", help="Student-t errors, with 4 degrees of freedom, resist outliers"
    )
    noise_scale: float | None = number(
        None,
        usual=(0.5, 10),
        help="the factor on the stations' sigmas; by default inferred. The paper has 1.1",
    )
    velocity_range: tuple[float, float] | None = numbers(
        "low",
        "high",
        unit="mm/yr",
        check=_rising,
        help="the uniform prior's bounds, rigid motion removed; by default each component's range, widened by 20%",
    )
    max_nodes: int | None = count(
        None,
        usual=(20, 5000),
        most=100_000,
        help="the most nodes besides the four corners; by default one a station",
    )
    seed: int = count(0, usual=(1, 100), fewest=0, help="the same seed gives the same result")
    checkpoint: str | None = file(
        help="a .nc file that keeps the ensemble, and from which a killed run resumes"
    )
    screen: bool = flag(True, help="take weight from stations that disagree with a smooth fit")
    prior: str = choice(
        "auto",
        "smooth",
        "uniform",
        help="nodes near a smooth fit, or the paper's; auto is uniform without screening, or with a velocity range",
    )


@dataclass(frozen=True, kw_only=True, repr=False)
class TensionSplineSettings(MethodSettings):
    name = "tension"

    cell_size: float | None = number(
        None,
        unit="km",
        usual=(5, 100),
        help="the grid step, over which stations are averaged; by default from their spacing",
    )
    tension: float = number(
        0.25,
        usual=(0.01, 1),
        allow_zero=True,
        most=1,
        help="T, from 0 for least curvature to 1 for a membrane",
    )


def _poisson(value: object) -> float:
    if not -1 <= to_number(value) <= 1:
        raise InputError(f"must be from -1 to 1; got {value!r}.")
    return to_number(value)


@dataclass(frozen=True, kw_only=True, repr=False)
class ElasticSplineSettings(MethodSettings):
    name = "elastic"

    poisson: float = declare(
        kind="number",
        default=0.5,
        usual=(0.05, 1),
        convert=_poisson,
        help="Poisson's ratio of the sheet: 1 is incompressible, and -1 uncouples the components",
    )
    damping: float = number(0.1, usual=(0.001, 100), help="the weight of small forces against misfit")
    min_distance: float | None = number(
        None,
        unit="km",
        usual=(1, 50),
        help="added to every distance, which blunts the forces; by default the station spacing",
    )
    trend: bool = flag(True, help="fit a uniform velocity gradient too, undamped; Verde's spline has none")


class KrigingSettings(MethodSettings):
    name = "kriging"


@dataclass(frozen=True, kw_only=True, repr=False)
class TrianglesSettings(MethodSettings):
    name = "triangles"

    min_angle: float = number(
        10.0,
        unit="degrees",
        usual=(1, 40),
        allow_zero=True,
        most=60,
        help="a triangle with a sharper corner is marked as unsupported",
    )


SETTINGS = {kind.name: kind for kind in MethodSettings.__subclasses__()}
DEFAULT_METHOD = AdaptiveSplineSettings.name
