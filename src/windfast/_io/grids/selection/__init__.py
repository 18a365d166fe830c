"""The part of a grid that is asked for: a period, a region or some cells."""
