"""The native sampler: Hamiltonian Monte Carlo in coordinates that suit the model."""
