"""The compiled model. Kernels take arrays and scalars, allocate nothing and check nothing."""
