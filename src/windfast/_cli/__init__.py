"""The ``windfast`` command: arguments and presentation, and no mathematics."""
