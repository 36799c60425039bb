"""The lessons' self-checks. Students need not read this file.

A check calls a student's function on fixed, made-up cases, so it holds whatever data a lesson is run on. It compares
the results with a substitute that reaches them by another road, and then with the usual mistakes.
"""

import sys
import traceback
import warnings
from copy import deepcopy
from dataclasses import dataclass, field
from functools import wraps

import numpy as np
from scipy import linalg, ndimage, stats

import strainkit as sk

KM = 111.195  # in a degree
EXERCISES = {}
PASSED = {}


def check(function):
    """Say whether an exercise is right. Returns it if so, and otherwise a substitute for later cells to use."""
    function = getattr(function, "attempt", function)
    name = getattr(function, "__name__", repr(function))
    if name not in EXERCISES:
        print(f"✗ No exercise is called {name}. Keep the `def` line as it was given.", file=sys.stderr)
        return function
    hint = EXERCISES[name].diagnose(function)
    PASSED[name] = not hint
    if not hint:
        print(f"✓ {name} is right.")
        return function
    # Unlike an exception, this lets Run All go on. nbgrader gives no marks to a test that writes to stderr.
    print(f"✗ {name}: {hint}\nUntil it passes, the cells below use a substitute.", file=sys.stderr)

    @wraps(function)
    def substitute(*arguments, **keywords):
        return EXERCISES[name].substitute(*arguments, **keywords)

    substitute.attempt = function  # so that checking again does not pass the substitute
    return substitute


def progress():
    """Say which exercises are left."""
    left = [name for name, passed in PASSED.items() if not passed]
    print(
        f"{len(PASSED) - len(left)} of {len(PASSED)} exercises pass.",
        f"To do: {', '.join(left)}." * bool(left),
    )


@dataclass(kw_only=True)
class Exercise:
    cases: list  # of arguments
    returns: str  # the names of the results, parted by commas
    advice: str  # for a result that is wrong in no known way
    flaws: dict = field(
        default_factory=dict
    )  # hints, with the keywords that make the substitute err that way
    factors: dict = field(default_factory=dict)  # hints, by a result's name and the factor it is off by
    tolerance: float = 1e-6

    def __call__(self, substitute):
        self.substitute, EXERCISES[substitute.__name__] = substitute, self
        return substitute

    @property
    def names(self):
        return self.returns.split(", ")

    def diagnose(self, function):
        """A hint, or nothing if the function is right."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            right = self.results(self.substitute)
            try:
                given = self.results(function, like=right)
            except NotImplementedError:
                return f"Not solved yet. Put your code in place of the `raise` line. {self.advice}"
            except BadResult as error:
                return str(error)
            except Exception as error:
                return f"It raised {type(error).__name__}{_place(error, function)}: {error}. {self.advice}"
            wrong = [name for name in right if not self.close(given[name], right[name])]
            return self.explain(wrong[0], given, right) if wrong else ""

    def explain(self, name, given, right):
        for hint, flaw in self.flaws.items():
            if self.close(given[name], self.results(self.substitute, **flaw)[name]):
                return hint
        for (result, factor), hint in self.factors.items():
            if result in (name, "any") and self.close(given[name], right[name], factor):
                return hint
        for factor, words in _USUAL_FACTORS.items():
            if self.close(given[name], right[name], factor):
                return f"Your {name} {words}. {self.advice}"
        ours, theirs = (np.concatenate([each.ravel() for each in side[name]]) for side in (right, given))
        worst = np.argmax(np.where(np.isnan(ours), 0, np.abs(theirs - ours)))
        return f"In a test, your {name} has {theirs[worst]:.5g} where {ours[worst]:.5g} is due. {self.advice}"

    def results(self, function, like=None, **flaw):
        """By name, a list of each case's array. They must have the shapes of those that they are `like`."""
        results = {name: [] for name in self.names}
        for number, case in enumerate(self.cases):
            arguments = deepcopy(case)
            parts = self.parts(function(*arguments, **flaw))
            for before, after in zip(case, arguments, strict=True):
                if isinstance(before, np.ndarray) and not np.array_equal(before, after, equal_nan=True):
                    raise BadResult(
                        "It changes an array that it was given. Make a new one: `a = a + b`, not `a += b`."
                    )
            for name, part in zip(self.names, parts, strict=True):
                if like and part.shape != (shape := like[name][number].shape):
                    raise BadResult(f"Your {name} is {_size(part.shape)}, not {_size(shape)}. {self.advice}")
                results[name].append(part)
        return results

    def parts(self, result):
        if result is None:
            raise BadResult(f"It returns nothing. End it with `return`, giving {self.returns}.")
        try:
            parts = [np.asarray(part, float) for part in (result if len(self.names) > 1 else [result])]
        except (TypeError, ValueError):
            parts = []
        if len(parts) != len(self.names):
            raise BadResult(f"It should return {self.returns}, and nothing else.")
        return parts

    def close(self, given, right, factor=1):
        return all(
            a.shape == b.shape and self.agrees(a / factor, b) for a, b in zip(given, right, strict=True)
        )

    def agrees(self, given, right):
        """Within the tolerance of the right values, or of those values correctly rounded."""
        size = np.nanmax(abs(right))
        figures = [np.vectorize(lambda value, n=n: float(f"{value:.{n}g}"))(right) for n in range(3, 7)]
        decimals = [np.round(right, n) for n in range(7) if 10.0**-n <= size / 10]
        tolerance = self.tolerance * size + 1e-9
        return any(
            np.allclose(given, each, 0, tolerance, equal_nan=True) for each in [right, *figures, *decimals]
        )


class BadResult(Exception):
    """A result that cannot be compared. The message is the hint."""


_USUAL_FACTORS = {
    -1: "has the wrong sign",
    2: "is twice what it should be",
    0.5: "is half of what it should be",
    1000: "is 1000 times too large: look at the units",
    0.001: "is 1000 times too small: look at the units",
}


def _size(shape):
    return f"an array of shape {shape}" if shape else "one number"


def _place(error, function):
    lines = [
        frame.line for frame in traceback.extract_tb(error.__traceback__) if frame.name == function.__name__
    ]
    return f" at `{lines[-1]}`" if lines and lines[-1] else ""


_random = np.random.default_rng(0)
_NANO = "Your result is in (mm/yr)/km. One of those is 1000 nanostrain/yr."

# Lesson 1


@Exercise(
    cases=[(2.0, 5.0, 40.0), (7.0, -1.0, 25.0)],
    returns="rate",
    advice="Divide the speed at which the two part by their distance. A millimetre is a millionth of a kilometre.",
    factors={
        ("rate", 1e-3): _NANO,
        ("rate", 1e-9): "That is plain strain a year. A nanostrain is 1e-9, so there are more of them.",
        ("rate", -1): "Extension is positive: the line grows when the eastern station is the faster.",
    },
)
def stretching_rate(v_west, v_east, distance):
    return np.polyfit([0, distance * 1e6], [v_west, v_east], 1)[0] * 1e9


@Exercise(
    cases=[(np.array([[30.0, 110.0], [-40.0, -70.0]]),), (np.array([[-5.0, 8.0], [90.0, 12.0]]),)],
    returns="exx, exy, eyy, rotation",
    advice="Row 0 holds the slopes of ve, and row 1 those of vn. Column 0 is by x, and column 1 by y.",
    factors={
        ("exy", 2): "Your exy lacks its half: it is the mean of the two cross terms, not their sum.",
        ("rotation", 2): "Your rotation lacks its half.",
        ("rotation", -1): "Your rotation is clockwise. Anticlockwise, vn grows with x and ve falls with y.",
    },
)
def split(gradient):
    patterns = np.array([[1, 0, 0, 0], [0, 1, 1, 0], [0, 0, 0, 1], [0, -1, 1, 0]])
    return tuple(np.linalg.solve(patterns.T, np.ravel(gradient)))


@Exercise(
    cases=[()],
    returns="exx, exy, eyy, rotation",
    advice="From A to B only x changes, which gives both slopes by x. From A to C only y changes.",
    factors={
        ("any", 1e-3): _NANO,
        ("exy", 2): "Your exy lacks its half.",
        ("rotation", -1): "Your rotation is clockwise. It is half of ∂vn/∂x − ∂ve/∂y, in that order.",
    },
)
def by_hand():
    return split(triangle_gradient(*np.array([[0, 20, 0], [0, 0, 10], [10, 12, 13], [5, 3, 4.5]])))


@Exercise(
    cases=[tuple(_random.uniform(-30, 30, (4, 3))) for _ in range(2)],
    returns="gradient",
    advice="Solve once for ve and once for vn. Each gives a constant and two slopes; keep the slopes.",
    flaws={"Your matrix is transposed. Its first row should hold both slopes of ve.": {"axes": (1, 0)}},
    factors={("gradient", 1e-3): _NANO},
)
def triangle_gradient(x, y, ve, vn, *, axes=(0, 1)):
    normals = np.array([np.cross(*np.diff(np.column_stack([x, y, v]), axis=0)) for v in (ve, vn)])
    return (-1000 * normals[:, :2] / normals[:, 2:]).transpose(axes)


@Exercise(
    cases=[(*_random.uniform(-30, 30, (4, 5)), 12.0, -7.0, 150.0)],
    returns="ve, vn",
    advice="Find the observer's own velocity at each station, and subtract it.",
    flaws={
        "You added the observer's motion. Subtract it: from a train, the trees go backwards.": {"sense": -1},
        "Your spin is clockwise. Anticlockwise, a point east of the origin moves north.": {"unit": -1e-3},
        "Look at the spin's units: 1 nanoradian/yr at 1 km is 0.001 mm/yr.": {"unit": 1},
        "The drift is right, but the spin has no effect.": {"unit": 0},
    },
)
def seen_from(x, y, ve, vn, east, north, spin, *, sense=1, unit=1e-3):
    seen = ve + 1j * vn - sense * (east + 1j * north + 1j * unit * spin * (x + 1j * y))
    return seen.real, seen.imag


# Lesson 2


@Exercise(
    cases=[(*_random.uniform(-30, 30, (2, 6)), strike) for strike in (319.0, 70.0)],
    returns="along, across",
    advice="Take the dot product with each unit vector. With a strike of 0, along is north and across is west.",
    flaws={
        "np.sin and np.cos take radians, and the strike is in degrees.": {"unit": 1},
        "Sine and cosine are swapped. A strike runs clockwise from north, not from east.": {"swap": True},
    },
    factors={("across", -1): "Your across is positive to the right of the strike. It should be to the left."},
)
def along_and_across(east, north, strike, *, unit=np.pi / 180, swap=False):
    turned = (east + 1j * north) / np.exp(1j * (strike * unit if swap else np.pi / 2 - strike * unit))
    return turned.real, turned.imag


def _deep_fault(x, slip_rate, depth, **options):
    """Okada's solution for a vast fault that strikes north, so that x is west."""
    size = {"depth": depth, "length": 2e6, "width": 1e6, "strike": 0, "dip": 90}
    return sk.okada(-np.asarray(x), 1e6, **size, strike_slip=-slip_rate, **options)


_PROFILES = [(np.linspace(-80, 90, 12), 35.0, 15.0), (np.linspace(-9, 20, 5), 8.0, 4.0)]


@Exercise(
    cases=_PROFILES,
    returns="velocity",
    advice="Far from the fault the two sides should move at plus and minus half of the slip rate.",
    factors={
        ("velocity", np.pi): "Divide by π: the arctangent runs from −π/2 to π/2.",
        ("velocity", 0.5): "The two sides differ by only half the slip rate. Divide by π, not 2π.",
    },
    tolerance=1e-3,
)
def arctangent(x, slip_rate, depth):
    return _deep_fault(x, slip_rate, depth)[1]


_x = np.linspace(-50, 80, 14)


@Exercise(
    cases=[(_x, 20 + 30 * np.tanh(_x / 20) + _random.normal(size=14), _random.uniform(0.5, 3, 14), 12.0)],
    returns="slip_rate, offset, chi2",
    advice="The columns are arctangent(x, 1, depth) and ones. Divide each row, and v, by its sigma.",
    flaws={
        "Every station has the same weight in your fit. Divide each row, and v, by its sigma.": {"power": 0},
        "You divided the rows by sigma². Least squares does the squaring, so divide by sigma.": {"power": 2},
        "The fit is right. For χ², divide each residual by its sigma before squaring.": {"scaled": False},
    },
    factors={("chi2", 1 / 14): "χ² is the sum over the stations, not the mean."},
    tolerance=1e-3,
)
def fit_rate(x, v, sigma, depth, *, power=1, scaled=True):
    shape = np.angle(depth + 1j * x) / np.pi
    line = np.polyfit(shape, v, 1, w=sigma**-power)
    return *line, np.sum(((v - np.polyval(line, shape)) / sigma**scaled) ** 2)


@Exercise(
    cases=_PROFILES,
    returns="rate",
    advice="The slope of arctan(x/D) is D/(x² + D²). Then halve it, and change the units.",
    factors={
        ("rate", 2): "That is the whole slope. The shear strain rate is half of it, as exy was in lesson 1.",
        ("rate", 1e-3): _NANO,
        ("rate", 2e-3): f"Two things. {_NANO} And the shear strain rate is half of the slope.",
    },
    tolerance=1e-3,
)
def shear_rate(x, slip_rate, depth):
    return -500 * _deep_fault(x, slip_rate, depth, gradient=True)[1, 0]


@Exercise(
    cases=[(35.0, 150.0, 300.0, 15.0), (5.0, 1000.0, 40.0, 10.0)],
    returns="magnitude",
    advice="Put the slip, the length and the depth in metres before you multiply.",
    flaws={
        "Your slip is still in millimetres.": {"off": 1e3},
        "Your length and depth are still in kilometres.": {"off": 1e-6},
        "Your slip is still in millimetres, and your lengths in kilometres.": {"off": 1e-3},
        "np.log is the natural logarithm. Magnitudes need np.log10.": {"base": np.e},
    },
    tolerance=1e-4,
)
def magnitude(slip_rate, years, length, depth, *, off=1, base=10):
    return (np.emath.logn(base, [3e13 * off, slip_rate, years, length, depth]).sum() - 9.1) / 1.5


# Lesson 3


@Exercise(
    cases=[(np.array([0.0, 3, -12, 30]), np.array([0.0, 4, 16, -5]), distance) for distance in (20.0, 9.0)],
    returns="weight",
    advice="It should be 1 at the point itself, and 1/e = 0.37 at a distance of D.",
    flaws={
        "You divided by D. Divide by D², so that the exponent has no units.": {"width": np.sqrt},
        "There is no 2 in this Gaussian: it falls to 1/e at r = D.": {"width": lambda d: d * np.sqrt(2)},
        "You used r/D. Square it.": {"power": 1},
    },
)
def weights(x, y, distance, *, width=float, power=2):
    return np.e ** -(np.abs((x + 1j * y) / width(distance)) ** power)


_x, _y = _random.uniform(-40, 40, (2, 40))
_ve, _vn = 6 * np.tanh(_y / 12) - _x / 9, 3 * np.sin(_x / 15) + _y / 20
_se, _sn = _random.uniform(0.4, 2, (2, 40))


def _stations(x, y, ve, vn, se, sn):
    return sk.as_velocities({"lon": x / KM, "lat": y / KM, "ve": ve, "vn": vn, "se": se, "sn": sn})


@Exercise(
    cases=[(_x, _y, _ve, _vn, _se, _sn, distance) for distance in (15.0, 30.0)],
    returns="exx, exy, eyy, rotation",
    advice="Multiply each row of [1, x, y], and its velocity, by √weight / sigma. Use se for ve, and sn for vn.",
    flaws={
        "The sigmas play no part in your fit. Divide each row by its sigma.": {"power": 0},
        "Least squares squares each row, so multiply by the square root of the weight.": {"narrow": 2},
        "You multiplied the rows by weight / sigma². Take the square root of that.": {
            "narrow": 2,
            "power": 2,
        },
        "You divided the rows by sigma². Least squares does the squaring, so divide by sigma.": {"power": 2},
    },
    factors={
        ("any", 1e-3): _NANO,
        ("exy", 2): "Your exy lacks its half.",
        ("rotation", -1): "Your rotation is clockwise. It is half of ∂vn/∂x − ∂ve/∂y, in that order.",
    },
    tolerance=2e-3,
)
def shen(x, y, ve, vn, se, sn, distance, *, power=1, narrow=1):
    method = sk.Shen(smoothing_distance=distance / np.sqrt(narrow), origin=(0, 0))
    here = method.fit(_stations(x, y, ve, vn, se**power, sn**power)).predict(0, 0)
    return tuple(here[name].item() for name in ("exx", "exy", "eyy", "rotation"))


@Exercise(
    cases=[
        (np.array([3, -1, 0.5, 40, 0.2]), np.array([4, 1, -2, 9, 0.1])),
        (np.r_[_ve, np.nan], np.r_[_vn, np.nan]),
    ],
    returns="miss",
    advice="Find each residual's length, then take np.nanmedian, which passes over NaN.",
    flaws={
        "That is the mean, which one wild station can spoil. Take the median.": {"middle": np.mean},
        "That is the root mean square. Take the median.": {"middle": lambda a: np.sqrt(np.mean(a**2))},
    },
)
def typical_miss(east, north, *, middle=lambda lengths: np.percentile(lengths, 50)):
    lengths = np.abs(np.asarray(east) + 1j * np.asarray(north))
    return middle(lengths[np.isfinite(lengths)])


@Exercise(
    cases=[
        (sk.Shen(smoothing_distance=25), _stations(_x, _y, _ve, _vn, _se, _sn), np.arange(40) % n)
        for n in (2, 3)
    ],
    returns="east, north",
    advice="For each fold, fit to the stations outside it, predict at those inside it, and fill in their residuals.",
    flaws={
        "Your fit has seen the stations that it predicts. Leave their fold out.": {
            "unseen": lambda fold, k: fold < 0
        },
        "You fit to the fold itself. Fit to all the other folds.": {"unseen": np.not_equal},
    },
    factors={("east", -1): "A residual is the observed velocity less the predicted one."},
)
def held_out(method, stations, fold, *, unseen=np.equal):
    fields = {k: method.fit(stations.drop_isel(station=np.flatnonzero(unseen(fold, k)))) for k in set(fold)}
    maps = {k: each.predict(stations.lon, stations.lat) for k, each in fields.items()}
    return tuple(
        stations[v].values - sum(np.where(fold == k, maps[k][v], 0) for k in maps) for v in ("ve", "vn")
    )


# Lesson 4


@Exercise(
    cases=[(5,), (8,)],
    returns="R",
    advice="np.diff(np.eye(count), 2, axis=0) is the matrix L that takes second differences. R is LᵀL.",
    flaws={
        "Those are first differences, which would penalise a steady slope. Take second ones.": {
            "row": (1, -1)
        }
    },
)
def roughness_matrix(count, *, row=(1, -2, 1)):
    return (
        sum(np.pad(np.outer(row, row), (k, count - len(row) - k)) for k in range(count - len(row) + 1)) * 1.0
    )


_H, _d = _random.uniform(size=(12, 7)), _random.normal(size=12)
_SPLINES = [(_H, _d, roughness_matrix(7), alpha2) for alpha2 in (0.3, 20.0)]


def _stacked(H, d, R, alpha2):
    """The triangle of the QR factors of the data's rows on top of the penalty's, with d as a last column."""
    values, vectors = np.linalg.eigh(R)
    penalty = np.sqrt(alpha2 * values.clip(0))[:, None] * vectors.T
    return np.linalg.qr(np.block([[H, d[:, None]], [penalty, np.zeros((len(R), 1))]]), mode="r")


@Exercise(
    cases=_SPLINES,
    returns="coefficients",
    advice="Build HᵀH + α²R with `@`, and give it and Hᵀd to np.linalg.solve.",
    flaws={
        "alpha2 is α² already. Do not square it again.": {"power": 2},
        "alpha2 has no effect on your fit.": {"power": 0},
    },
)
def fit_spline(H, d, R, alpha2, *, power=1):
    triangle = _stacked(H, d, R, alpha2**power)
    return linalg.solve_triangular(triangle[:-1, :-1], triangle[:-1, -1])


@Exercise(
    cases=_SPLINES,
    returns="cost",
    advice="Fit first. Then add the squared residuals to alpha2 times a @ R @ a.",
    flaws={
        "That is the misfit alone. Add α² times the roughness.": {"share": lambda alpha2: 0},
        "The roughness must be multiplied by α².": {"share": lambda alpha2: 1},
    },
)
def least_cost(H, d, R, alpha2, *, share=float):
    a = fit_spline(H, d, R, alpha2)
    return d @ (d - H @ a) + (share(alpha2) - alpha2) * (a @ R @ a)


@Exercise(
    cases=_SPLINES,
    returns="ABIC",
    advice="N and M are H.shape. np.linalg.slogdet(matrix)[1] is the logarithm of a determinant.",
    flaws={
        "The first term has N − 2, not N: the straight line uses up two of the data.": {"lost": 0},
        "The second term has M − 2, not M: the two straight-line patterns are not penalised.": {"free": 0},
        "The determinant is missing. Without it nothing rewards a simple model.": {"determinant": 0},
    },
    factors={("ABIC", 1 / np.log(10)): "Use natural logarithms: np.log."},
)
def abic(H, d, R, alpha2, *, lost=2, free=2, determinant=1):
    *pivots, cost = np.log(np.diag(_stacked(H, d, R, alpha2)) ** 2)
    return (len(d) - lost) * cost - (len(R) - free) * np.log(alpha2) + determinant * sum(pivots)


# Lesson 5

_PLACES, _VALUES = np.array([-100.0, -20, 35, 100]), np.array([-9.0, -5, 8, 11])


@Exercise(
    cases=[(_PLACES, _VALUES, _random.uniform(-100, 100, 9), _random.normal(0, 9, 9), s) for s in (3.0, 0.7)],
    returns="log-likelihood",
    advice="np.interp(x, places, values) gives the curve at the stations.",
    flaws={"Square the sigma too: it is (residual / sigma)².": {"power": 0.5}},
    factors={
        ("any", 2): "The half is missing: it is −½χ².",
        ("any", -1): "The minus is missing. A worse fit must have a lower likelihood.",
        ("any", 1 / 9): "Sum over the stations; do not take the mean.",
    },
)
def log_likelihood(places, values, x, v, sigma, *, power=1):
    residual = (v - np.interp(x, places, values)) / sigma**power
    return np.vdot(residual, residual) / -2


@Exercise(
    cases=[
        (-9.0, -5.0, 0.99),
        (-5.0, -4.9, 0.5),
        (-5.0, -6.0, 0.3),
        (-5.0, -6.0, 0.4),
        (-5.0, -9.0, 0.03),
        (-3000.0, -3001.0, 0.3),
    ],
    returns="verdict",
    advice="Return True if np.log(u) is less than the gain in log-likelihood. Taking exp of each would underflow.",
    flaws={
        "You accept only improvements, so the chain would climb a hill and stay there.": {
            "scale": lambda u: 0
        },
        "You compare u with a logarithm. Take the logarithm of u too.": {"scale": float},
        "Old and new are swapped: your chain prefers the worse model.": {"sense": -1},
    },
)
def accept(old, new, u, *, scale=np.log, sense=1):
    return sense * (old - new) + scale(u) < 0


@Exercise(
    cases=[(_PLACES, _VALUES, place, value) for place, value in ((10.0, 15.0), (-60.0, 2.0))],
    returns="places, values",
    advice="np.searchsorted finds where the place belongs. np.insert both the place and the value there.",
    flaws={
        "The new node is at the end. np.interp needs the places in order.": {"by": ("none", "none")},
        "The values are sorted on their own. Each must stay with its place.": {"by": ("places", "values")},
    },
)
def birth(places, values, place, value, *, by=("places", "places")):
    places, values = np.append(places, place), np.append(values, value)
    orders = {"places": places.argsort(), "values": values.argsort(), "none": slice(None)}
    return places[orders[by[0]]], values[orders[by[1]]]


_SAMPLES = _random.lognormal(size=(401, 6))


@Exercise(
    cases=[(_SAMPLES,)],
    returns="low, median, high",
    advice="Use np.percentile along axis 0, so that each place gets its own three numbers.",
    flaws={
        "That interval holds 80%. For 90%, leave 5% out on each side.": {"tail": 0.1},
        "That interval holds 95%. For 90%, leave 5% out on each side.": {"tail": 0.025},
        "np.percentile takes 5, 50 and 95, not fractions.": {"unit": 0.01},
    },
)
def summarise(samples, *, tail=0.05, unit=1):
    return tuple(
        stats.scoreatpercentile(samples, 100 * unit * share, axis=0) for share in (tail, 0.5, 1 - tail)
    )


@Exercise(
    cases=[(_SAMPLES, 4.0), (_SAMPLES[:50], 2.5)],
    returns="chance",
    advice="Take the greatest value of each row. What share of those is above the level?",
    flaws={
        "That is the share of all values above the level. Take each sample's greatest first.": {
            "over": np.mean
        }
    },
    factors={("chance", 100): "Give a fraction between 0 and 1, not a percentage."},
)
def chance_of_peak(samples, level, *, over=np.any):
    return sum(over(row > level) for row in samples) / len(samples)


# Lesson 6


@Exercise(
    cases=[(2.0, 9.0, 7.0, 2.0), (-1.0, 0.5, 3.0, 3.0)],
    returns="mean, variance",
    advice="The gain is the share of the total variance that is the estimate's own.",
    flaws={"sigma is a standard deviation. The measurement's variance is sigma².": {"power": 1}},
)
def blend(mean, variance, measured, sigma, *, power=2):
    precisions = [1 / variance, sigma**-power]
    return np.average([mean, measured], weights=precisions), 1 / sum(precisions)


_STATE, _COVARIANCE = np.array([3.0, -0.5]), np.array([[4.0, 0.6], [0.6, 0.3]])


@Exercise(
    cases=[(_STATE, _COVARIANCE, dt, 0.2) for dt in (1.0, 3.0)],
    returns="state, covariance",
    advice="Write F and Q as 2 by 2 arrays. Multiply matrices with `@`, not `*`.",
    flaws={
        "Q is missing. Without it the filter grows ever surer, and stops listening.": {"power": None},
        "alpha2 is α² already. Do not square it again.": {"power": 2},
        "The last factor of F P Fᵀ must be transposed.": {"axes": (0, 1)},
    },
)
def predict(state, covariance, dt, alpha2, *, power=1, axes=(1, 0)):
    # Van Loan's way: one matrix exponential gives both F and Q.
    noise = alpha2**power if power else 0
    both = linalg.expm(dt * np.array([[0, -1, 0, 0], [0, 0, 0, noise], [0, 0, 0, 0], [0, 0, 1, 0.0]]))
    F = both[2:, 2:].T
    return F @ state, F @ covariance @ F.transpose(axes) + F @ both[:2, 2:]


@Exercise(
    cases=[(_STATE, _COVARIANCE, 6.0, 1.5), (_STATE, 3 * _COVARIANCE, -2.0, 4.0)],
    returns="state, covariance",
    advice="The gain is covariance[:, 0] / S, two numbers. np.outer(gain, gain) is the matrix K Kᵀ.",
    flaws={"sigma is a standard deviation. The measurement's variance is sigma².": {"power": 1}},
)
def update(state, covariance, measured, sigma, *, power=2):
    information, news = np.linalg.inv(covariance), np.array([sigma**-power, 0])
    covariance = np.linalg.inv(information + np.diag(news))
    return covariance @ (information @ state + news * measured), covariance


@Exercise(
    cases=[(_random.normal(0, 2, 8), _random.uniform(1, 9, 8))],
    returns="score",
    advice="Sum −½(log 2πS + surprise²/S) over the days.",
    flaws={
        "The spreads are variances already. Do not square them.": {"power": 1},
        "The logarithm is missing. Without it, the vaguest forecast would always win.": {"scaled": False},
    },
)
def forecast_score(surprises, spreads, *, power=0.5, scaled=True):
    forecast = stats.norm(scale=spreads**power)
    return np.sum(forecast.logpdf(surprises) - (0 if scaled else forecast.logpdf(0)))


_DAYS = _random.normal(size=(6, 5))
_DAYS[2, 1] = np.nan


@Exercise(
    cases=[(_DAYS,)],
    returns="result",
    advice="np.nanmedian(positions, axis=1, keepdims=True) is a column with one number a day.",
    flaws={
        "You took each station's median over time. Take each day's, over the stations.": {"axis": 0},
        "That is the mean, which a few moving stations would drag along. Take the median.": {
            "middle": np.ma.mean
        },
    },
)
def less_common_mode(positions, *, axis=1, middle=np.ma.median):
    common = middle(np.ma.masked_invalid(positions), axis=axis).filled(np.nan)
    return positions - np.expand_dims(common, axis)


# Lesson 7

_t = np.sort(_random.uniform(0, 4, 30))


@Exercise(
    cases=[(_t, 2.3), (_t[:12], 0.6)],
    returns="matrix",
    advice="Give np.column_stack five arrays: ones, t, the sine, the cosine, and `t > t_offset`.",
    flaws={
        "Your seasons repeat every 2π years. Take the sine and the cosine of 2πt.": {"turn": 1},
        "Your step is 1 before the offset. It should be 0 before and 1 after.": {"sense": -1},
        "The sine comes before the cosine, as in the equation.": {"order": (0, 1, 3, 2, 4)},
        "The column of ones comes first, so that the velocity is the second.": {"order": (1, 0, 2, 3, 4)},
    },
)
def design_matrix(t, t_offset, *, turn=2 * np.pi, sense=1, order=(0, 1, 2, 3, 4)):
    season = np.exp(1j * turn * t)
    return np.array([t**0, t, season.imag, season.real, np.heaviside(sense * (t - t_offset), 0)]).T[:, order]


_A = design_matrix(_t, 2.3)


@Exercise(
    cases=[(_A, _random.normal(0, 2, 30)), (_A[:, :4], _random.normal(0, 0.3, 30))],
    returns="sigma",
    advice="N and M are A.shape. Multiply element [1, 1] of the inverse by s², and take the square root.",
    flaws={
        "That is the variance. Take its square root.": {"power": 2},
        "That is the σ of the first multiplier. The velocity is the second, at [1, 1].": {"column": 0},
        "Divide by N − M, not N: the fit has used up M of the data.": {"lost": 0},
    },
)
def textbook_sigma(A, residuals, *, power=1, column=1, lost=1):
    # Only the part of a column that the other columns cannot imitate tells us its multiplier.
    own_part = np.linalg.qr(np.roll(A, -column - 1, axis=1), mode="r")[-1, -1]
    return (linalg.norm(residuals) / np.sqrt(len(A) - lost * A.shape[1]) / abs(own_part)) ** power


_WANDER = _random.normal(size=47).cumsum()


@Exercise(
    cases=[(_WANDER, 5), (_WANDER[:24], 3)],
    returns="scatter",
    advice="Keep the first len(residuals) // n * n values, reshape them to rows of n, and average each row.",
    flaws={
        "Each of your means takes values from all over the record. A block is n values in a row.": {
            "order": "F"
        },
        "That is the variance of the means. Take np.std.": {"spread": np.var},
        "You summed each block. Take its mean.": {"middle": np.sum},
    },
)
def scatter_of_means(residuals, n, *, order="C", spread=np.std, middle=np.mean):
    blocks = np.arange(len(residuals) - len(residuals) % n).reshape(-1, n, order=order)
    return spread([middle(residuals[block]) for block in blocks])


_CORRELATED = np.eye(30) + 4 * np.exp(-abs(_t[:, None] - _t))


@Exercise(
    cases=[(_A, _CORRELATED), (_A[:, :4], _CORRELATED / 9)],
    returns="sigma",
    advice="w is np.linalg.pinv(A)[1]. Take the square root of w @ C @ w.",
    flaws={
        "That is the variance. Take its square root.": {"power": 2},
        "Those are the weights of the first multiplier. The velocity's are in row 1.": {"row": 0},
        "You used only the diagonal of C, which leaves out the correlation between days.": {
            "part": lambda C: np.diag(np.diag(C))
        },
    },
)
def velocity_sigma(A, C, *, power=1, row=1, part=np.asarray):
    return linalg.norm(linalg.lstsq(A, np.linalg.cholesky(part(C)))[0][row]) ** power


_AXES = np.linalg.qr(_random.normal(size=(4, 3, 3)))[0]
_EAST, _NORTH = _AXES[:, 0], _AXES[:, 1]


@Exercise(
    cases=[(np.array([2.0, -5.0, 3.5]), _EAST, _NORTH, np.cross(_EAST, _NORTH))],
    returns="ve, vn",
    advice="Find each station's ω × r. Its east part is np.sum(velocity * east, axis=1).",
    factors={
        ("ve", -1): "That is r × ω, which turns the other way. Put omega first.",
        ("ve", 1000): "Your velocity is in nanoradians times km. One of those is 0.001 mm.",
        ("ve", 1 / 6371): "`up` has a length of 1. Multiply it by the Earth's radius, 6371 km.",
        ("ve", 1 / 6.371): "`up` has a length of 1. Multiply by 6371 km, and then by 0.001 to get mm.",
    },
)
def rigid_velocity(omega, east, north, up):
    return 6.371 * north @ omega, -6.371 * east @ omega


# Lesson 8

_G, _SLIP = _random.normal(size=(15, 12)), _random.uniform(-1, 4, (3, 4))


@Exercise(
    cases=[(_G, _SLIP), (_G[:9], _SLIP)],
    returns="offsets",
    advice="G @ slip.ravel() has three numbers for each station in turn. Reshape it to rows of three.",
    flaws={
        "Your offsets are in the wrong places. Each three in a row belong to one station.": {"order": "F"},
    },
)
def predicted_offsets(G, slip, *, order="C"):
    return sum(amount * column for amount, column in zip(slip.flat, G.T, strict=True)).reshape(
        -1, 3, order=order
    )


@Exercise(
    cases=[(_SLIP,), (_G[:5, :4],)],
    returns="Laplacian",
    advice="In the padded grid, [:-2, 1:-1] is each patch's upper neighbour. Add all four, and subtract 4 * slip.",
    flaws={
        "Your grid wraps round, so that opposite edges are neighbours. Pad it with zeros.": {"mode": "wrap"},
        "Beyond the edges the slip should be zero, and not a copy of the edge.": {"mode": "nearest"},
    },
    factors={
        ("Laplacian", 0.25): "Take the sum of the neighbours less 4 * slip, and not their mean less slip."
    },
)
def laplacian(slip, *, mode="constant"):
    return ndimage.laplace(slip, mode=mode)


_L = np.diff(np.eye(13), axis=0)[:, :12]


@Exercise(
    cases=[(_G, _random.normal(size=15), _L, alpha2) for alpha2 in (0.3, 20.0)],
    returns="slip",
    advice="Build GᵀG + α²LᵀL with `@`, and give it and Gᵀd to np.linalg.solve.",
    flaws={
        "alpha2 is α² already. Do not square it again.": {"power": 2},
        "alpha2 has no effect on your slip.": {"power": 0},
        "The penalty's matrix is LᵀL, and not L itself.": {"squared": False},
    },
)
def smooth_slip(G, d, L, alpha2, *, power=1, squared=True):
    if not squared:
        return linalg.solve(G.T @ G + alpha2 * L, G.T @ d)
    return fit_spline(G, d, L.T @ L, alpha2**power)


@Exercise(
    cases=[(_SLIP.ravel(), 900.0), (np.array([0.4, -0.1, 0.2]), 4.0)],
    returns="magnitude",
    advice="Put the area in m², and multiply it by the rigidity and by the sum of the slip.",
    flaws={
        "Your area is still in km². One km² is a million m².": {"unit": 1},
        "One km² is a million m², not a thousand.": {"unit": 1e3},
        "That is the moment of one average patch. Sum over the patches.": {"total": np.mean},
        "Keep the sign of the slip. Otherwise noise could only add to the moment.": {
            "total": lambda slip: np.sum(abs(slip))
        },
        "np.log is the natural logarithm. Magnitudes need np.log10.": {"base": np.e},
    },
    tolerance=1e-4,
)
def moment_magnitude(slip, patch_area, *, unit=1e6, total=np.sum, base=10):
    return (np.emath.logn(base, [3e10, unit, patch_area, total(slip)]).sum() - 9.1) / 1.5


@Exercise(
    cases=[(_G, _L, alpha2) for alpha2 in (0.3, 20.0)],
    returns="R",
    advice="It is smooth_slip with GᵀG in the place of Gᵀd. np.linalg.solve takes a matrix there too.",
    flaws={
        "Your R is transposed. The inverse stands on the left of GᵀG.": {"axes": (1, 0)},
        "alpha2 is α² already. Do not square it again.": {"power": 2},
    },
)
def resolution_matrix(G, L, alpha2, *, axes=(0, 1), power=1):
    return np.column_stack([smooth_slip(G, column, L, alpha2**power) for column in G.T]).transpose(axes)


# Lesson 9


@Exercise(
    cases=[(_G, _G[:12, 3]), (_G[:6], -3 * _SLIP.ravel())],
    returns="motion",
    advice="Divide the pattern by its largest absolute value, multiply by G, and take the largest absolute value.",
    flaws={
        "Scale the pattern first, so that its largest slip is 1.": {"peak": lambda pattern: 1},
        "The largest slip may be a negative one. Take np.abs of the pattern before its maximum.": {
            "peak": lambda pattern: abs(pattern.max())
        },
        "The largest motion may be a negative one. Take np.abs before the maximum.": {"size": np.max},
    },
)
def largest_motion(
    G, pattern, *, peak=lambda a: linalg.norm(a, np.inf), size=lambda a: linalg.norm(a, np.inf)
):
    return size(G @ pattern) / peak(pattern)


@Exercise(
    cases=[(_SLIP[0], _CORRELATED[:4, :4], _G[:n, :4], _G[:n, 5], _CORRELATED[-n:, -n:]) for n in (6, 4)],
    returns="state, covariance",
    advice="Build S, then K with np.linalg.inv(S). The surprise is measured - H @ state.",
    flaws={
        "You used only the diagonal of the noise. The rest of it holds what the stations share.": {
            "part": lambda noise: np.diag(np.diag(noise))
        },
        "The noise is a covariance already. Do not square it.": {"part": np.square},
    },
)
def network_update(state, covariance, H, measured, noise, *, part=np.asarray):
    # The information form, rearranged so that it holds on the first day too, when the covariance is zero.
    weighted = linalg.solve(part(noise), H).T
    covariance = linalg.solve(np.eye(len(state)) + covariance @ weighted @ H, covariance)
    return state + covariance @ weighted @ (measured - H @ state), covariance
