"""The sphere, its plane, the strain tensor and elastic dislocations: arrays in, arrays out."""
