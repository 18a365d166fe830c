"""Fit a real hourly year, then time a fit of ten million speeds."""

import timeit
from pathlib import Path

import numpy as np

import windfast as wf

wf.show_config()

year = Path(__file__).with_name("greensboro.csv")
speed = np.loadtxt(year, delimiter=",", skiprows=1, usecols=1)
print("\nA typical year at Greensboro, North Carolina (NREL)\n")
print(wf.fit(speed), wf.fit(speed, "inverse_weibull"), sep="\n\n")

many = wf.Weibull(k=2, c=7).rvs(10_000_000, random_state=0)
result = wf.fit(many)
fitting = min(timeit.repeat(lambda: wf.fit(many), number=1, repeat=5))
reading = min(timeit.repeat(many.sum, number=1, repeat=5))
print(
    f"\nTen million speeds drawn with k = 2, c = 7: k = {result.k:.4f}, c = {result.c:.4f}"
)
print(f"The fit took {1e3 * fitting:.1f} ms. np.sum takes {1e3 * reading:.1f} ms.")
