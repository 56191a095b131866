"""The same procedure for layers and times: their start, their K, and what a fit keeps of them."""
