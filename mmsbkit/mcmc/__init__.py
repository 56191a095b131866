"""The kernels of the native sampler: Metropolis within Gibbs over rows, rates and alpha."""
