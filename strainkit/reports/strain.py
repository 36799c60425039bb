"""The figures that go with a strain field."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import xarray as xr

from strainkit.earth.euler import EulerPole
from strainkit.errors import unknown
from strainkit.fields.field import Field
from strainkit.strain.methods.transdimensional.posterior import Posterior

if TYPE_CHECKING:
    from strainkit.plots.figure import Figure


def diagnostics(field: Field, grid: xr.Dataset) -> "dict[str, Figure]":
    """Draw the figures that say whether to trust a sampler, or a fit of InSAR.

    Parameters
    ----------
    field : Field
        The result of a fit.
    grid : Dataset
        A grid of that field.

    Returns
    -------
    dict of Figures by name
        "chains" and "agreement" for a `Posterior`, "tracks" for a fit of InSAR, and nothing for any other
        fit.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import batch
    >>> method = sk.Transdimensional(chains=4, iterations=2000)  # far too short for real work
    >>> posterior = method.fit(sk.datasets.load("anatolia-synthetic"))
    >>> list(batch.diagnostics(posterior, posterior.grid(step=1)))
    ['chains', 'agreement']
    """
    from strainkit import plots

    if field._tracks:
        return {"tracks": plots.tracks(field.track_residuals())}
    if not isinstance(field, Posterior):
        return {}
    return {
        "chains": plots.chains(field.diagnostics),
        "agreement": plots.maps(grid, ["r_hat", "sampling_error"]),
    }


def map_arguments(field: Any, options: Mapping[str, Any], residuals: Any = None) -> dict[str, Any]:
    """Turn options that are plain enough to be a notebook's parameter into arguments of `plots.maps`.

    Parameters
    ----------
    field : Field
        The field that is to be drawn.
    options : mapping
        `stations` is true or false. `arrows` is "stations", "field" or "residuals". `frame` is the longitude
        and latitude of a pole in degrees, and its rate in degrees/Myr. `track` is the name of a track, and
        "observed", "fitted" or "residual". Other options are passed on as they are.
    residuals : Dataset, optional
        The field's residuals, if they have been computed already.

    Returns
    -------
    dict
        The keyword arguments for `plots.maps`.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import batch
    >>> field = sk.Abic().fit(sk.datasets.load("anatolia-synthetic"))
    >>> batch.map_arguments(field, {"arrows": "field", "limit": 200})
    {'limit': 200, 'arrows': True}
    """
    arguments = dict(options)
    if arguments.pop("stations", False):
        arguments["stations"] = field.velocities
    if (arrows := arguments.pop("arrows", None)) == "residuals":
        arguments["residuals"] = field.residuals() if residuals is None else residuals
    elif arrows in ("stations", "field"):
        arguments["arrows"] = field.velocities if arrows == "stations" else True
    elif arrows:
        raise unknown("kind of arrows", arrows, ("stations", "field", "residuals"))
    if frame := arguments.pop("frame", None):
        arguments["frame"] = EulerPole(**dict(zip(("lon", "lat", "rate"), frame, strict=True)))
    if track := arguments.pop("track", None):
        arguments["track"] = field.track_residuals()[track[0]], track[1]
    return arguments
