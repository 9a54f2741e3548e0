"""Filtering, normalisation, quality control, and the removal of unwanted variation."""
