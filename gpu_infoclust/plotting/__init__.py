"""Matplotlib figures of hierarchies and modules."""
