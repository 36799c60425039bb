"""The name and settings of each slip method. The command line reads them without loading SciPy or xarray."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from strainkit.earth import RIGIDITY
from strainkit.errors import InputError
from strainkit.settings import Settings, angle, choice, count, declare, flag, number, number_list, numbers

if TYPE_CHECKING:
    from strainkit.io.series.offsets import Offsets


@dataclass(frozen=True, kw_only=True, repr=False)
class SlipSettings(Settings):
    name: ClassVar[str]

    rigidity: float = number(
        RIGIDITY, unit="GPa", usual=(10, 70), most=1000, help="the shear modulus, for the moment"
    )
    rake: float | None = angle(
        help="the direction of slip, 0 left-lateral and 90 reverse; by default from the data"
    )
    azimuth: float | None = angle(
        help="in place of a rake, the direction of plate motion, clockwise from north; the data decide its sense"
    )


def _variances(values: tuple[float, ...]) -> tuple[float, ...]:
    if len(set(values)) < len(values) or not 0 < min(values) <= max(values) <= 1e16:
        raise InputError(f"must be different values of α², above 0 and up to 1e16; got {values}.")
    return values


def _shares(values: tuple[float, ...]) -> tuple[float, ...]:
    if min(values) < 0 or not sum(values):
        raise InputError(f"must be 0 or more, and not all 0; got {values}.")
    return values


@dataclass(frozen=True, kw_only=True, repr=False)
class FilterSettings(SlipSettings):
    basis_size: int | None = count(
        None,
        usual=(1, 60),
        help="M, the number of basis functions; by default the most likely. "
        "Too few bias the slip and the moment by more than their σ",
    )
    noise_scale: float | None = number(
        None,
        usual=(0.3, 5),
        help="σ, the factor on the daily sigmas; by default the most likely",
    )
    random_walk: float | None = number(
        None,
        unit="mm/√yr",
        usual=(0.1, 10),
        allow_zero=True,
        help="τ, how fast benchmarks wander; by default the most likely",
    )
    common_mode: float = number(
        20.0,
        unit="mm",
        usual=(0.5, 50),
        allow_zero=True,
        help="τ_f, the σ of the daily error that all stations share",
    )
    initial_std: float = number(
        20.0,
        unit="mm",
        usual=(1, 1000),
        most=1e5,
        help="the prior σ of each series' zero, and of how far the first slip rate would go in the whole record",
    )
    noise: str = choice(
        "auto",
        "learned",
        "paper",
        help="auto takes the noise that was learned from the record around the window, if there is one",
    )
    surface: str = choice(
        "auto",
        "free",
        "fixed",
        help="whether slip may reach an edge at the surface; auto is free, but fixed with the paper's noise",
    )


@dataclass(frozen=True, kw_only=True, repr=False)
class ConstantFilterSettings(FilterSettings):
    name = "nif"

    acceleration_variance: float | None = number(
        None,
        unit="mm²/day³",
        usual=(1e-4, 1e3),
        most=1e16,
        help="α², how fast the slip rate may change; by default the most likely",
    )


@dataclass(frozen=True, kw_only=True, repr=False)
class MixtureFilterSettings(FilterSettings):
    name = "mixture"

    candidates: tuple[float, ...] | None = number_list(
        unit="mm²/day³",
        check=_variances,
        help="the values that α² can take; by default the decades from 1e-7 to 1e6",
    )
    initial_probabilities: tuple[float, ...] | None = number_list(
        check=_shares, help="the probability of each candidate before the first day; by default equal"
    )
    persistence: float = number(
        0.8,
        usual=(0.1, 0.99),
        allow_zero=True,
        most=1,
        help="β, the chance that α² keeps its value for a step",
    )
    particles: int = count(
        2000, usual=(100, 10_000), most=1_000_000, help="how many histories of α² are followed"
    )
    seed: int = count(0, usual=(1, 100), fewest=0, help="the same seed gives the same result")


def _offsets(value: Any) -> "Offsets":
    from strainkit.io.series.offsets import as_offsets

    return as_offsets(value)


@dataclass(frozen=True, kw_only=True, repr=False)
class SearchSettings(SlipSettings):
    name = "search"

    threshold: float = number(
        4.0,
        usual=(3, 10),
        most=1000,
        help="the significance that an event needs; at 4, one a century is false",
    )
    offsets: "Offsets" = declare(
        kind="file",
        default=(),
        convert=_offsets,
        accepts="list of dates, dict or path",
        help="known offsets: dates, {station: dates}, or a file",
    )
    part_stations: int = count(
        250,
        usual=(100, 500),
        fewest=20,
        most=500,
        help="a larger network is searched in overlapping parts of about this many stations",
    )
    seed: int = count(0, usual=(1, 100), fewest=0, help="the same seed gives the same result")


@dataclass(frozen=True, kw_only=True, repr=False)
class StaticSlipSettings(SlipSettings):
    name = "static"

    rake_range: float = number(
        30.0,
        unit="degrees",
        usual=(5, 45),
        allow_zero=True,
        most=90,
        help="how far the rake of a patch may differ from that of the whole fault",
    )
    alpha2: float | None = number(
        None,
        unit="km⁴/mm²",
        usual=(1e-6, 1e2),
        help="α², the weight of roughness against misfit; by default from ABIC",
    )
    correlation_length: float | None = number(
        None, unit="km", usual=(5, 200), help="the distance over which slip is smooth; by default from ABIC"
    )
    bounded: bool = flag(
        True, help="keep slip from running backwards, and expect little of it far from the rupture"
    )
    errors: str = choice(
        "learned",
        "stated",
        help="learn the errors of the data and of the model, with heavy tails; or take the sigmas as they are",
    )


def _pole(values: tuple[float, ...]) -> tuple[float, ...]:
    if abs(values[1]) > 90 or not values[2]:
        raise InputError(f"needs a latitude within ±90° and a rate that is not 0; got {values}.")
    return values


@dataclass(frozen=True, kw_only=True, repr=False)
class CouplingSettings(SlipSettings):
    name = "coupling"

    rate: float | None = number(
        None, unit="mm/yr", usual=(5, 100), most=500, help="how fast one plate moves past the other"
    )
    azimuth: float | None = angle(
        help="the direction of plate motion, clockwise from north; either end of that line will do"
    )
    rake: float | None = angle(
        help="in place of an azimuth, the direction of slip: 0 left-lateral, 90 reverse, 180 right-lateral"
    )
    pole: Any = numbers(
        "lon",
        "lat",
        "rate",
        unit="degrees and degrees/Myr",
        check=_pole,
        help="in place of a rate and an azimuth, the rotation of either plate relative to the other; "
        "an EulerPole will do",
    )
    alpha2: float | None = number(
        None,
        unit="km⁴",
        usual=(1e4, 1e8),
        help="α², the weight of roughness against misfit; by default from ABIC",
    )
    correlation_length: float | None = number(
        None,
        unit="km",
        usual=(10, 200),
        help="the distance over which coupling is smooth; by default from ABIC",
    )
    errors: str = choice(
        "learned",
        "stated",
        help="learn the errors of the data and the plates' own deformation, with heavy tails; "
        "or take the sigmas as they are and the plates as rigid",
    )


FILTER_SETTINGS = {kind.name: kind for kind in (ConstantFilterSettings, MixtureFilterSettings)}
DEFAULT_FILTER = MixtureFilterSettings.name
