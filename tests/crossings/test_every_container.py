"""Every function that takes a wind gives, for every container, what a plain array gives."""

import inspect
from functools import cache
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pint
import pytest
from crossings.held_winds import (
    CONTAINERS,
    COUNTED,
    CURVE,
    DIRECTION,
    KELVIN,
    SPEED,
    TIMES,
    Held,
    flat,
    in_pandas,
    in_xarray,
    is_cut,
    summary_of,
)
from matplotlib.figure import Figure

import windfast as wf
from windfast._base.arrays import is_instance
from windfast._inputs.containers import ARRAYS, TABLES
from windfast._inputs.wind import DESCRIBERS, Wind

pytestmark = pytest.mark.extras

DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MODEL = wf.Weibull(2.2, 7)
IN_METRES = pint.Quantity(SPEED[:, 1], "m/s")
DISTRIBUTIONS = {  # the first of which has labels
    "Gamma": wf.fit(in_xarray(SPEED[:, 1], units="m s-1"), "gamma").distribution,
    "Weibull": wf.fit(IN_METRES).distribution,
}
RELATION = wf.temperature_relation(IN_METRES, KELVIN)
ENTROPY = wf.temperature_max_entropy(SPEED[:, 1], KELVIN)


def arguments(held, speed, direction):
    """Leave to the container whatever it knows, and give the rest."""
    month = TIMES.month.to_numpy()
    counts = pd.DataFrame(speed).groupby(month).transform("count").to_numpy()
    balance = (DAYS[month - 1, None] / counts).reshape(speed.shape)
    return SimpleNamespace(
        **held._asdict(),
        vane=held.beside(direction),
        direction=None if held.has_direction else held.beside(direction),
        kelvin=held.beside(KELVIN) if speed.ndim == 1 else None,
        density=held.beside(1 + direction / 1000),
        weights=held.beside(direction // 100),
        other=held.beside(1 + np.sqrt(speed * held.size)),
        time=None if held.has_times else TIMES,
        months="month" if held.has_times else month,
        balance="balanced" if held.has_times else balance,
        start={} if held.height else {"from_height": 10},
        curve=CURVE,
    )


def fit(w, **keywords):
    return wf.fit(w.wind, **w.along, **keywords)


def rose(w, **keywords):
    return wf.fit_sectors(w.wind, w.direction, sectors=4, **w.along, **keywords)


def energy(w, **keywords):
    return wf.annual_energy(w.wind, *CURVE, **w.along, **keywords)


def axes(**keywords):
    return {"ax": Figure().add_subplot(**keywords)}


# The first word of a name is the function. A call that ends in "SI" is held against the
# speeds in m/s, and any other against the same numbers as the container has.
OF_ANY_SHAPE = {
    "fit": fit,
    "fit by month": lambda w: fit(w, by=w.months),
    "fit weighted": lambda w: fit(w, weights=w.weights),
    "fit to power SI": lambda w: fit(w).distribution.power_density(),
    "fit to a hub SI": lambda w: wf.annual_energy(
        fit(w), *CURVE, hub_height=150, **w.start
    ),
    "fit_sectors": rose,
    "fit_sectors with a vane": lambda w: wf.fit_sectors(
        w.wind, w.vane, sectors=3, **w.along
    ),
    "fit_sectors to a hub SI": lambda w: wf.annual_energy(
        rose(w).at_height(150, **w.start), *CURVE
    ),
    "compare": lambda w: [x.fit for x in wf.compare(w.wind, ["wasp", "gamma"], **w.along)],
    "goodness_of_fit": lambda w: wf.goodness_of_fit(MODEL, w.wind, 1 / w.size, **w.along),
    "goodness_of_fit SI": lambda w: wf.goodness_of_fit(
        DISTRIBUTIONS["Weibull"], w.wind, **w.along
    ),
    "loglikelihood": lambda w: wf.loglikelihood(w.wind, MODEL, **w.along),
    "confidence_interval": lambda w: wf.confidence_interval(
        fit(w), w.wind, time=w.time, power_curve=w.curve, hub_height=150, **w.start
    )["annual_energy"],
    "confidence_interval of sectors": lambda w: wf.confidence_interval(
        rose(w), w.wind, direction=w.direction, time=w.time
    )["share"],
    "power_density SI": lambda w: wf.power_density(w.wind, max_speed=12, **w.along),
    "power_density in air SI": lambda w: wf.power_density(w.wind, w.density, **w.along),
    "annual_energy balanced SI": lambda w: energy(w, weights=w.balance),
    "annual_energy in air SI": lambda w: energy(w, air_density=w.density, by=w.months),
    "capacity_factor SI": lambda w: wf.capacity_factor(
        w.wind, *CURVE, hub_height=150, **w.start, **w.along
    ),
    "shear_exponent SI": lambda w: wf.shear_exponent(
        {w.height or 10: w.wind, 5: w.other}, min_speed=2, **w.along
    ),
    "Summary.update": lambda w: wf.fit(summary_of(w.wind)),
}
OF_ONE_SERIES = {
    "diagnose": lambda w: wf.diagnose(w.wind, w.direction, time=w.time),
    "FrequencyTable.from_record": lambda w: (
        wf.FrequencyTable.from_record(w.wind, w.direction).counts
    ),
    "temperature_relation": lambda w: wf.temperature_relation(
        w.wind, w.kelvin, time=w.time
    ),
    "temperature_max_entropy SI": lambda w: (
        wf.temperature_max_entropy(w.wind, w.kelvin).loglik
    ),
    "TemperatureRelation.temperature SI": lambda w: RELATION.temperature(w.wind),
    "TemperatureEntropy.pdf SI": lambda w: ENTROPY.pdf(w.wind, 280),
    **{
        f"Distribution.{x} of a {kind} SI": lambda w, model=model, x=x: getattr(model, x)(
            w.wind
        )
        for kind, model in DISTRIBUTIONS.items()
        for x in ("pdf", "logpdf", "cdf", "sf")
    },
    "plot.histogram": lambda w: wf.plot.histogram(
        w.wind, fit(w, method="empirical"), bin_width=1 / w.size, **axes()
    ),
    "plot.probability": lambda w: wf.plot.probability(w.wind, fit(w), **axes()),
    "plot.temperature": lambda w: wf.plot.temperature(w.wind, w.kelvin, **axes()),
    "plot.wind_rose": lambda w: wf.plot.wind_rose(
        w.wind, w.direction, sectors=2, **axes(polar=True)
    ),
}
OF_ONE_DATED_SERIES = {
    "plot.monthly": lambda w: wf.plot.monthly(w.wind, **axes()),
    "plot.power_by_month SI": lambda w: wf.plot.power_by_month(w.wind, **axes()),
}
CALLS = OF_ANY_SHAPE | OF_ONE_SERIES | OF_ONE_DATED_SERIES

TAKE_NO_WIND = {
    *("air_density", "open_grid", "read", "read_power_curve", "read_tab", "show_config"),
    *("write_tab", "plot.density_surface", "plot.field_map", "plot.sector_rose"),
}
#: What a table's counts suffice for. All else must be refused.
OF_COUNTS = {
    *("fit", "fit to power SI", "fit to a hub SI", "compare", "power_density SI"),
    *("goodness_of_fit", "goodness_of_fit SI", "capacity_factor SI", "plot.histogram"),
    "plot.probability",
}


def record(n_series, is_formed):
    """Speeds that are formed from u and v get no ties, which rounding would break."""
    speed = SPEED * (1 + is_formed * 1e-9 * np.arange(len(SPEED))[:, None])
    return [x if n_series > 1 else x[:, 0].copy() for x in (speed, DIRECTION)]


@cache
def expected(call, n_series, size, height, is_formed=False, is_table=False):
    speed, direction = record(n_series, is_formed)
    size = 1.0 if call.endswith("SI") else size
    speed = speed / size
    wind = speed[speed > 0] if is_table else speed
    w = arguments(
        Held(in_pandas(wind) if call in OF_ONE_DATED_SERIES else wind), speed, direction
    )
    w.height, w.start = height, {"from_height": height or 10}
    w.size, w.curve = size, (np.divide(CURVE[0], size), CURVE[1])
    found = flat(CALLS[call](w))
    assert np.isfinite(found).mean() > 0.8
    return found


@pytest.fixture(scope="module")
def given(tmp_path_factory):
    @cache
    def build(name, n_series):
        speed, direction = record(n_series, "components" in name)
        held = (CONTAINERS | COUNTED)[name](
            speed, direction, tmp_path_factory.mktemp("grid")
        )
        return arguments(held, speed / held.size, direction)

    return build


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize(
    ("call", "n_series"), [(x, 1) for x in CALLS] + [(x, 4) for x in OF_ANY_SHAPE]
)
def test_a_container_gives_what_the_plain_array_gives(
    given, small_plans, container, call, n_series
):
    w = given(container, n_series)
    if call in OF_ONE_DATED_SERIES and not w.has_times:
        with pytest.raises(ValueError, match="time"):
            CALLS[call](w)
        return
    result = CALLS[call](w)
    right = expected(call, n_series, w.size, w.height, "components" in container)
    np.testing.assert_allclose(flat(result), right, rtol=1e-9, atol=1e-12)
    if "plot." in call and "SI" not in call:
        texts = (x.get_text() for x in result.findobj(lambda x: hasattr(x, "get_text")))
        assert any("m/s" in text for text in texts) == (w.size == 1)
    if "lazy" in container and n_series > 1 and call != "Summary.update":
        assert any(map(is_cut, small_plans))


@pytest.mark.parametrize("container", COUNTED)
@pytest.mark.parametrize("call", CALLS)
def test_counts_give_the_same_or_are_refused_by_name(given, container, call):
    w, kind = given(container, 1), container.split()[0]
    is_table = kind == "FrequencyTable"
    is_possible = call in OF_COUNTS or (call == "loglikelihood" and not is_table)
    if not is_possible or (container, call) == ("Summary knots", "goodness_of_fit SI"):
        with pytest.raises((TypeError, ValueError), match=f"{kind}|no order in time"):
            CALLS[call](w)
        return
    if is_table and call == "plot.probability":  # its points are at the edges of its bins
        points = CALLS[call](w).lines[0].get_xdata()
        assert np.abs(points[:, None] - w.wind.edges).min(axis=1).max() < 1e-9
        return
    # A table's likelihood is of its bins, which takes width**2 / 12 from the variance.
    rtol = (1 / 64) ** 2 / 12 if is_table else 1e-9
    right = expected(call, 1, w.size, w.height, is_table=is_table)
    np.testing.assert_allclose(flat(CALLS[call](w)), right, rtol=rtol, atol=1e-12)


def test_every_public_function_and_method_is_crossed():
    public = {x: getattr(wf, x) for x in wf.__all__}
    public |= {f"plot.{x}": getattr(wf.plot, x) for x in wf.plot.__all__}
    functions = {name for name, x in public.items() if inspect.isroutine(x)}
    methods = {
        method.__qualname__
        for kind in filter(inspect.isclass, public.values())
        for name, method in inspect.getmembers(
            kind, lambda x: inspect.isfunction(x) or inspect.ismethod(x)
        )
        if not name.startswith("_")
        and {"speed", "speeds", "wind", "winds", "chunk"}
        & {*inspect.signature(method).parameters}
    }
    assert (functions | methods) - TAKE_NO_WIND == {x.split()[0] for x in CALLS}


def test_every_container_is_crossed(given):
    winds = [given(x, n).wind for x in CONTAINERS for n in (1, 4)]
    winds += [given(x, 1).wind for x in COUNTED]
    lacking = {x for x in ARRAYS | TABLES if not any(is_instance(y, *x) for y in winds)}
    assert lacking == {("xarray", "Dataset")}  # which is only there to be refused
    assert set(DESCRIBERS) - set(map(type, winds)) == {Wind}
