"""The faults of a record that bias its fit, and their cures."""

# Pickles of findings, and of the function, look for them here.
from .record import Diagnosis, Finding, diagnose

__all__ = ["Diagnosis", "Finding", "diagnose"]
