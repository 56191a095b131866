"""Goodness of fit: graphs simulated from a fit, set beside the observed one."""
