"""The adjacency matrix on JAX's devices. Importing anything here imports JAX."""
