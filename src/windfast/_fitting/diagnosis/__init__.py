"""The faults of a record that bias its fit, and their cures."""

# Pickles of findings, and of the function, look for them here.
from .findings import Diagnosis, Finding
from .record import diagnose

__all__ = ["Diagnosis", "Finding", "diagnose"]
