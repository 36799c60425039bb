"""The strain methods, each a module or a small package that turns velocities into a field."""

from collections.abc import Mapping
from typing import Any

from strainkit.settings import named
from strainkit.strain.method import Method
from strainkit.strain.methods.abic import Abic as Abic
from strainkit.strain.methods.adaptive import AdaptiveSpline as AdaptiveSpline
from strainkit.strain.methods.elastic import ElasticSpline as ElasticSpline
from strainkit.strain.methods.kriging import Kriging as Kriging
from strainkit.strain.methods.shen import Shen as Shen
from strainkit.strain.methods.tension import TensionSpline as TensionSpline
from strainkit.strain.methods.transdimensional import Transdimensional as Transdimensional
from strainkit.strain.methods.triangles import Triangles as Triangles
from strainkit.strain.methods.visr import Visr as Visr
from strainkit.strain.settings import SETTINGS

# The explorer, the batch notebook and the command line offer every method that is imported here.
_BY_NAME = {kind.name: kind for kind in Method.__subclasses__()}
METHODS: dict[str, type[Method]] = {name: _BY_NAME[name] for name in SETTINGS}


def method_named(name: str, settings: Mapping[str, Any]) -> Method:
    return named(METHODS, name, settings)
