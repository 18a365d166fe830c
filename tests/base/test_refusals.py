"""Each mistake in an argument gets an error that names it."""

import numpy as np
import pytest

import windfast as wf

RNG = np.random.default_rng(0)
SPEED, DIRECTION = 7 * RNG.weibull(2, 200), RNG.uniform(0, 360, 200)
KELVIN = RNG.normal(290, 5, 200)
WEIBULL, CURVE = wf.Weibull(2, 7), ([3, 12, 25], [0, 2000, 2000])


def interval(**keywords):
    return wf.confidence_interval(wf.fit(SPEED), SPEED, **keywords)


def counted(speed=SPEED, direction=DIRECTION):
    return wf.FrequencyTable.from_record(speed, direction)


def entropy(kelvin=KELVIN, **keywords):
    return wf.temperature_max_entropy(SPEED, kelvin, **keywords)


def relation(**keywords):
    return wf.temperature_relation(SPEED, KELVIN, **keywords)


WRONG_VALUES = {
    "exponent of the power law": lambda: WEIBULL.at_height(80, from_height=10, shear=14),
    "must end with the parameters' shape": lambda: wf.Weibull([2, 3], 7).rvs(1),
    "at most 360, not 361": lambda: wf.fit_sectors(SPEED, DIRECTION, sectors=361),
    "from -360 to 360": lambda: wf.fit_sectors(SPEED, DIRECTION, direction_offset=400),
    "by is empty": lambda: wf.fit(SPEED, by={}),
    "need a hub_height": lambda: wf.annual_energy(WEIBULL, *CURVE, shear=0.2),
    "for the result of fit_sectors": lambda: interval(direction=DIRECTION),
    "pass a power_curve too": lambda: interval(hub_height=80),
    "a datetime for each step": lambda: interval(time=np.arange(9).astype("M8[h]")),
    "counts one series": lambda: counted(SPEED.reshape(2, -1), DIRECTION.reshape(2, -1)),
    "negative": lambda: counted(np.append(SPEED[1:], -3)),
    "check the vane's column": lambda: counted(direction=DIRECTION * np.nan),
    "if it is a stray": lambda: counted(np.append(SPEED[1:], 3.3e8)),
    "furlongs": lambda: wf.FrequencyTable([0, 1, 2], [1, 2], unit="furlongs"),
    "exponent must": lambda: entropy(exponent=4),
    "'physical', 'fit' or a number": lambda: entropy(beta="best"),
    "temperature is constant": lambda: entropy(np.full(200, 290.0)),
    "t0": lambda: relation(t0=280),
    "time must have a value": lambda: relation(time=np.arange(9)),
}
WRONG_TYPES = {
    "moments must be a sequence": lambda: wf.MaxEntropy.from_moments(6, support=(0, 30)),
    "what wf.fit returned": lambda: wf.confidence_interval(WEIBULL, SPEED),
    "must be a dict from each height": lambda: wf.shear_exponent([SPEED, SPEED]),
    "name of each row": lambda: wf.compare(SPEED, {1: "weibull"}),
    "not str": lambda: wf.goodness_of_fit("weibull", SPEED),
    "must be a FrequencyTable": lambda: wf.write_tab("unwritten.tab", SPEED),
}


@pytest.mark.parametrize("message", WRONG_VALUES)
def test_a_wrong_value(message):
    with pytest.raises(ValueError, match=message):
        WRONG_VALUES[message]()


@pytest.mark.parametrize("message", WRONG_TYPES)
def test_a_wrong_type(message):
    with pytest.raises(TypeError, match=message):
        WRONG_TYPES[message]()


def test_a_wrong_thread_count_in_the_environment(monkeypatch):
    monkeypatch.setenv("WINDFAST_NUM_THREADS", "0")
    with pytest.raises(ValueError, match="WINDFAST_NUM_THREADS must be 1 or more"):
        wf.show_config()
