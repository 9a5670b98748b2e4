"""The numba kernels. They check nothing: `statespace.problem` prepares their input."""
