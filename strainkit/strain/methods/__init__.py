"""Velocities in, a field out: one module a method."""

from collections.abc import Mapping
from typing import Any

from strainkit.settings import named
from strainkit.strain.abic import Abic
from strainkit.strain.adaptive import AdaptiveSpline
from strainkit.strain.elastic import ElasticSpline
from strainkit.strain.method import Method
from strainkit.strain.shen import Shen
from strainkit.strain.tension import TensionSpline
from strainkit.strain.transdimensional import Transdimensional
from strainkit.strain.triangles import Triangles
from strainkit.strain.visr import Visr

# The explorer, the batch notebook and the command line offer every method listed here.
METHODS: dict[str, type[Method]] = {
    method.name: method
    for method in (
        AdaptiveSpline,
        Abic,
        Shen,
        Visr,
        Transdimensional,
        TensionSpline,
        ElasticSpline,
        Triangles,
    )
}
DEFAULT_METHOD = AdaptiveSpline.name


def method_named(name: str, settings: Mapping[str, Any]) -> Method:
    return named(METHODS, name, settings)
