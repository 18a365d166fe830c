"""Seeded studies of bias and coverage. They time nothing."""

import numpy as np
import pytest
from scipy import signal, special

import windfast as wf

KNOT = 1852 / 3600


def test_bias_at_an_airport(report):
    knots = np.rint(wf.Weibull(2, 4).rvs(1_000_000, random_state=1) / KNOT)
    speed = np.where(knots < 3, 0, knots * KNOT)
    plain = wf.fit(speed)
    fit = wf.fit(speed, resolution=KNOT, calms="censor", calm_threshold=2.5 * KNOT)
    error = max(abs(fit.k / 2 - 1), abs(fit.c / 4 - 1))
    report(
        "1M whole knots, k = 2, c = 4",
        f"k {fit.k:.4f}, c {fit.c:.4f}",
        f"plain fit, k {plain.k:.3f}, c {plain.c:.3f}",
        f"off by {error:.2%}",
        "within 0.4%",
        error < 0.004,
    )
    assert abs(fit.k - 2) < abs(plain.k - 2)


@pytest.mark.parametrize("phi", [0, 0.95])
def test_coverage(report, phi):
    true, rng, held = wf.Weibull(2, 7), np.random.default_rng(7), []
    truths = true.k, true.c, true.mean(), true.power_density()
    for _ in range(8):
        noise = rng.normal(size=(500, 3 * 8760))
        noise[:, 1:] *= np.sqrt(1 - phi**2)
        speed = true.ppf(special.ndtr(signal.lfilter([1], [1, -phi], noise)))
        fit = wf.fit(speed, axis=1)
        ends = wf.confidence_interval(fit, speed).values()
        ours = [(low < x) & (x < high) for x, (low, high) in zip(truths, ends, strict=True)]
        usual = abs(fit.k - 2) < 1.96 * fit.stderr_k, abs(fit.c - 7) < 1.96 * fit.stderr_c
        held.append([*ours, *usual])
    shares = 100 * np.mean(held, axis=(0, 2))
    report(
        f"coverage in 4,000 runs, AR(1) {phi}",
        ", ".join(f"{x:.1f}" for x in shares[:4]),
        f"stderr_k and stderr_c, {shares[4]:.0f}, {shares[5]:.0f}",
        "k, c, mean, power",
        "92 to 97%",
        shares[:4].min() >= 92 and shares[:4].max() <= 97,
    )
    assert shares[1] > shares[5] - 1
