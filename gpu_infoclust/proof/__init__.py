"""The checker of certificates: all that a sceptic has to trust, in plain NumPy and SciPy."""
