"""What each kind of Dataset holds, and how it is checked."""

# The attribute `synthetic` of made-up data, and of every result from them.
SYNTHETIC = "These data are synthetic: they come from a model, not from measurements."
