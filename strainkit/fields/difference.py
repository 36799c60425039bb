"""One sampled field less another."""

import numpy as np
import xarray as xr

from strainkit.data.kinds import inward, kind_of, outward
from strainkit.data.units import converted
from strainkit.data.variables import attributes
from strainkit.earth import tensor
from strainkit.errors import InputError


def difference(first: xr.Dataset, second: xr.Dataset) -> xr.Dataset:
    """Subtract one sampled field from another.

    The invariants and the principal axes are those of the difference of the two tensors. They are not the
    differences of the two fields' invariants.

    Parameters
    ----------
    first, second : Dataset
        Results of `grid`, `predict` or `profile`, at the same points.

    Returns
    -------
    Dataset
        The velocities, strain rates and rotation of `first` less `second`, in their own units and with no
        uncertainties. A point is `supported` if it is so in both.

    Examples
    --------
    >>> import strainkit as sk
    >>> field = sk.Abic().fit(sk.datasets.load("anatolia-synthetic"))
    >>> box = (32, 36, 40, 42)
    >>> truth = sk.datasets.truth("anatolia-synthetic").grid(box, step=0.5)
    >>> error = sk.difference(field.grid(box, step=0.5), truth)
    """
    if not all(
        isinstance(each, xr.Dataset) and set(tensor.PRIMARY) <= set(inward(each)) for each in (first, second)
    ):
        raise InputError(
            "`difference` takes two results of `field.grid`, `field.predict` or `field.profile`."
        )
    if not all(np.array_equal(first[name], second[name]) for name in ("lon", "lat")):
        raise InputError("The two fields are at different points. Give both the same `region` and `step`.")
    if (kind := kind_of(first)) != kind_of(second):
        raise InputError(
            "One field is of displacements and the other of velocities, so they cannot be subtracted."
        )
    first, second = (converted(inward(each), *tensor.PRIMARY) for each in (first, second))
    values = {name: (first[name] - second[name]).values for name in tensor.PRIMARY}
    values |= tensor.derived(values["exx"], values["exy"], values["eyy"])
    kept = {
        name: value
        for name, value in (second.attrs | first.attrs).items()
        if name in ("references", "synthetic", "kind")
    }
    result = xr.Dataset(
        coords=first.coords,
        attrs=kept | {"title": f"Difference of two {'strain' if kind else 'strain-rate'} fields"},
    )
    for name, value in values.items():
        attrs = attributes(name)
        result[name] = first.exx.dims, value, attrs | {"long_name": f"{attrs['long_name']} of the difference"}
    supported = (first.supported & second.supported).assign_attrs(attributes("supported"))
    return outward(result.assign(supported=supported))
