"""The sphere, its plane, the strain tensor and elastic dislocations: arrays in, arrays out."""

RIGIDITY = 30.0  # GPa: the shear modulus of the crust, unless one is given
