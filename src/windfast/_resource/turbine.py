"""A turbine at a site: the keywords of the yield, kept together for a study."""

from operator import methodcaller
from typing import Any, NamedTuple

from .._base.arguments import USUAL_HEIGHT
from .._base.types import Array, Value
from .._base.units import STANDARD_AIR_DENSITY
from .._distributions.base import Distribution
from .._inputs.arguments import USUAL_SHEAR
from .energy import annual_energy
from .rose import SectorFits, mean_over_sectors


class Turbine(NamedTuple):
    """A hub, a power curve that holds for the air of the site, or both."""

    curve: tuple[Array, Array] | None
    air_density: float = STANDARD_AIR_DENSITY
    hub_height: float | None = None
    shear: Any = None
    from_height: float = USUAL_HEIGHT  #: which gives way to the wind's own

    @property
    def keywords(self) -> dict[str, Any]:
        """Those of `annual_energy` and `confidence_interval`."""
        air = dict.fromkeys(("air_density", "curve_density"), self.air_density)
        if self.hub_height is None:
            return air
        heights = {"hub_height": self.hub_height, "from_height": self.from_height}
        return air | heights | {"shear": self.shear}

    def at_hub(self, wind: Any) -> Any:
        """Move a distribution, or sectors."""
        if self.hub_height is None:
            return wind
        shear = USUAL_SHEAR if self.shear is None else self.shear
        return wind.at_height(self.hub_height, self.from_height, shear)

    def output(self, wind: Any, prefix: str = "", **keywords: Any) -> dict[str, Value]:
        """Return the yield of a distribution, sectors or a record, if there is a curve."""
        if self.curve is None:
            return {}
        speed, power = self.curve
        energy = annual_energy(wind, speed, power, **self.keywords, **keywords)
        return {
            f"{prefix}annual_energy": energy,
            f"{prefix}capacity_factor": energy / (8760 * power.max()),
        }

    def wind_at_hub(self, wind: Distribution | SectorFits) -> dict[str, Value]:
        """Return the fitted mean speed and power density at the hub, if there is one."""
        if self.hub_height is None:
            return {}
        hub = self.at_hub(wind)
        measures = {
            "hub_mean": methodcaller("mean"),
            "hub_power_density": methodcaller("power_density", self.air_density),
        }
        return {
            name: mean_over_sectors(hub, x, name) if isinstance(hub, SectorFits) else x(hub)
            for name, x in measures.items()
        }
