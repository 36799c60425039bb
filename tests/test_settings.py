import dataclasses

import pytest

import strainkit as sk
from strainkit.strain.methods import METHODS, method_named


def test_text_from_a_shell_or_papermill_is_understood():
    given = {
        "weight_threshold": "12",
        "match_original": "true",
        "distance_range": "[2, 50]",
        "region": "1/2/3/4",
    }
    assert method_named("VISR", given) == sk.Visr(
        weight_threshold=12, match_original=True, distance_range=(2, 50), region=(1, 2, 3, 4)
    )


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("abci", {}, "Did you mean 'abic'"),
        ("abic", {"knot_spacng": 20}, "Did you mean 'knot_spacing'"),
        ("abic", {"knot_spacing": -1}, "`knot_spacing`: must be above 0"),
        ("abic", {"alpha2": float("nan")}, "finite number"),
        ("abic", {"weighted": "maybe"}, "true or false"),
        ("visr", {"kernel": "gauss"}, "Did you mean 'gaussian'"),
        ("visr", {"distance_range": (50, 2)}, "shortest distance, then the longest"),
        ("visr", {"barriers": [[(36, -120), (37, -121)]]}, "longitude first"),
        ("shen", {"region": (1, 2, 3)}, "needs 4 numbers"),
    ],
)
def test_a_wrong_setting_is_named(name, settings, message):
    with pytest.raises(sk.InputError, match=message):
        method_named(name, settings)


@pytest.mark.parametrize("kind", METHODS.values())
def test_a_method_is_a_value_whose_repr_makes_it_again(kind):
    method = kind(origin=[20, 40], support_radius=30)
    assert {eval(f"sk.{method!r}")} == {method}
    with pytest.raises(dataclasses.FrozenInstanceError):
        method.origin = None
