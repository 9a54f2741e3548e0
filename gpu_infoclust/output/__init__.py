"""What a run gives its user: tables, exports, a summary, pictures and the report."""
