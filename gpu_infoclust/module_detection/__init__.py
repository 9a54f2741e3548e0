"""Flat modules from a hierarchy. docs/modules.md gives the rules and their reasons."""
