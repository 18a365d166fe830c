"""Confidence intervals that allow for correlated hours, seasons and differing years."""
