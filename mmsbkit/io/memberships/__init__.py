"""Files that say which nodes are in which communities."""
