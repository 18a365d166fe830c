"""Read the flags of the turbine, and say what they come to."""

from argparse import Namespace
from typing import Any

import numpy as np

from .._io.read import read_power_curve
from .._resource.turbine import Turbine
from .output import say


def check_turbine(options: Namespace) -> None:
    """Refuse flags that do not go together, before any work is done."""
    if options.shear is not None and options.hub_height is None:
        raise ValueError("--shear needs a --hub-height to move the wind to")
    if options.shear_height and (options.shear is not None or not options.hub_height):
        raise ValueError("--shear-height goes with --hub-height, and in place of --shear")


def turbine_of(options: Namespace, height: Any) -> Turbine | None:
    """Return the turbine that the flags name, if they name one, without a measured shear.

    `height` is that of the speeds: None, a number, or a DataArray along the levels.
    """
    hub, path = options.hub_height, options.power_curve
    if hub is None and path is None:
        return None
    if options.shear_height and (height is None or np.any(height == options.shear_height)):
        raise ValueError(
            "--shear-height needs the speeds at another, known height; choose or state "
            "that with --height"
        )
    if hub is None:
        say("the yield is at the height of the record; pass --hub-height for another")
    else:
        assumed = " (assumed; pass --height if it is not)" * (height is None)
        start = ", ".join(f"{x:g}" for x in np.ravel(10.0 if height is None else height))
        how = f"a shear of {1 / 7 if options.shear is None else options.shear:.3g}"
        if options.shear_height:
            how = f"the shear between that and {options.shear_height:g} m"
        what = "yield" if path else "hub"
        say(f"the {what} is at {hub:g} m, from {start} m{assumed} with {how}")
    curve = None if path is None else read_power_curve(path, options.air_density)
    turbine = Turbine(curve, options.air_density, hub, options.shear)
    # The assumption has been told above, and needs no warning.
    return turbine._replace(from_height=10.0) if height is None else turbine
