"""Array kernels that the algorithms are built from."""
