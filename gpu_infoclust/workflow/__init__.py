"""The gene workflow: from a raw table to modules, with every choice made and explained."""
