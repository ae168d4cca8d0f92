"""The compiled part of integration.

`census` lists what stands near each target, and `track` follows retention through the sequence. `measure` then takes
each stretch of an injection through `stretch` (what is to be explained), `explain` (which peaks it takes, with its
`rivals`) and `areas`. The model itself is `peaks` on a `background`, and `fit` adjusts it.

Long loops index slices from zero. Numba then needs no test for a negative index, and can do several points at once.
"""
