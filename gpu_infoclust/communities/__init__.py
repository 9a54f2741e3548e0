"""Communities in networks, connectivity matrices and signals, from the exact hierarchy."""
