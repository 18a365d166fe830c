"""Time a Weibull likelihood fit by each library, from 1,000 to 100 million values.

Prints one table, and draws it into the file named by the first argument. The libraries take
turns, and the best time of each counts. The error is the larger relative error of k and c,
against a solution in extended precision. A library drops out before a fit takes a minute.
"""

import sys
import time
import warnings
from pathlib import Path

import lifelines
import numpy as np
import surpyval
from matplotlib.figure import Figure
from measuring import aligned, duration, machine
from reliability.Fitters import Fit_Weibull_2P
from rivals import numpy_newton, scipy_fit

import windfast as wf

SIZES = [10**power for power in range(3, 9)]
PATIENCE = 60  # seconds


def by_windfast(speed, n_threads=None):
    fit = wf.fit(speed, n_threads=n_threads)
    return fit.k, fit.c


def by_surpyval(speed):
    return surpyval.Weibull.fit(speed).params[::-1]


def by_reliability(speed):
    fit = Fit_Weibull_2P(speed, show_probability_plot=False, print_results=False)
    return fit.beta, fit.alpha


def by_lifelines(speed):
    fit = lifelines.WeibullFitter().fit(speed, timeline=[1.0])
    return fit.rho_, fit.lambda_


LIBRARIES = {
    "windfast": by_windfast,
    "windfast, 1 thread": lambda speed: by_windfast(speed, 1),
    "NumPy Newton": numpy_newton,
    "SciPy": scipy_fit,
    "surpyval": by_surpyval,
    "reliability": by_reliability,
    "lifelines": by_lifelines,
}


def reference(speed):
    """One Newton-Raphson step from a good k, with the sums added up in long double."""
    k, sums = numpy_newton(speed)[0], np.zeros(4, np.longdouble)
    for part in np.array_split(speed, speed.size // 100_000 + 1):
        y = np.log(part)
        e = np.exp(k * y)
        sums += [terms.sum(dtype=np.longdouble) for terms in (y, e, e * y, e * y * y)]
    mean, first, second = sums[0] / speed.size, sums[2] / sums[1], sums[3] / sums[1]
    step = (1 / k - first + mean) / (second - first**2 + 1 / k**2)
    return k + step, np.exp((np.log(sums[1] / speed.size) + step * first) / (k + step))


def measure(speed, calls):
    """Return the best time and the answer of each call. Slow ones run once."""
    best, answers = {}, {}
    for _ in range(9):
        for name, call in calls.items():
            if best.get(name, 0) < 2:
                time.sleep(
                    0.2 * name.startswith("windfast")
                )  # BLAS threads spin for a while
                stop = time.perf_counter() + 0.02
                while (start := time.perf_counter()) < stop:
                    answers[name] = call(speed)
                    best[name] = min(best.get(name, np.inf), time.perf_counter() - start)
    return best, answers


def draw(times, path):
    figure = Figure((8, 4.2), layout="constrained")
    ax = figure.add_subplot(xscale="log", yscale="log", xlabel="Values", ylabel="Seconds")
    for name, line in times.items():
        style = "k:" if name == "np.sum" else "o-"
        ax.plot(
            SIZES[: len(line)],
            line,
            style,
            label=name,
            linewidth=1 + 2 * (name == "windfast"),
            markersize=4,
        )
    ax.set_title(
        f"A Weibull likelihood fit: {machine().splitlines()[0]}", fontsize="medium"
    )
    ax.grid(alpha=0.3)
    figure.legend(loc="outside right center", frameon=False)
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def main():
    warnings.simplefilter("ignore")
    calls = LIBRARIES | {"np.sum": np.sum}
    times, cells = ({name: [] for name in calls} for _ in range(2))
    for size in SIZES:
        speed = 7 * np.random.default_rng(0).weibull(2, size)
        best, answers = measure(speed, calls)
        truth = np.array(reference(speed))
        for name, taken in best.items():
            error = np.abs(np.array(answers[name]) / truth - 1).max()
            times[name].append(taken)
            cells[name].append(duration(taken) + f" ({error:.0e})" * (name in LIBRARIES))
        calls = {name: call for name, call in calls.items() if 10 * best[name] < PATIENCE}
        print(f"{size:,} done", file=sys.stderr)
    rows = [[name, *row, *["-"] * (len(SIZES) - len(row))] for name, row in cells.items()]
    print(aligned([["time (error)", *(f"{size:,}" for size in SIZES)], *rows]))
    for i, size in enumerate(SIZES):
        faster = [
            x
            for x in list(LIBRARIES)[2:]
            if times[x][i:] and times[x][i] < times["windfast"][i]
        ]
        if faster:
            print(f"At {size:,} values windfast loses to {', '.join(faster)}.")
    print(f"\n{machine('surpyval', 'reliability', 'lifelines')}")
    draw(times, sys.argv[1])


if __name__ == "__main__":
    main()
