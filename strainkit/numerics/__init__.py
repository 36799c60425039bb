"""Linear algebra and splines, with no geodesy."""

import scipy.linalg  # noqa: F401  which loads SciPy's own BLAS beside NumPy's

from strainkit.running import hold_blas_to_cores

hold_blas_to_cores()
