"""What users call. Each checks its input, runs kernels, and builds one result."""
