"""The strain methods, each a module or a small package that turns velocities into a field."""

from collections.abc import Mapping
from typing import Any

from strainkit.settings import named
from strainkit.strain.method import Method
from strainkit.strain.methods.abic import Abic
from strainkit.strain.methods.adaptive import AdaptiveSpline
from strainkit.strain.methods.elastic import ElasticSpline
from strainkit.strain.methods.kriging import Kriging
from strainkit.strain.methods.shen import Shen
from strainkit.strain.methods.tension import TensionSpline
from strainkit.strain.methods.transdimensional import Transdimensional
from strainkit.strain.methods.triangles import Triangles
from strainkit.strain.methods.visr import Visr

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
        Kriging,
        Triangles,
    )
}


def method_named(name: str, settings: Mapping[str, Any]) -> Method:
    return named(METHODS, name, settings)
