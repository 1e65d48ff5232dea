"""All the code that Numba compiles. A grammar reaches it as data, for either space."""
