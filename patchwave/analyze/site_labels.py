"""The labels that results give to sites."""

import pandas as pd

from patchwave.analyze.panel import Panel


def site_index(panel: Panel) -> pd.Index:
    """Each site's name or, on a lattice, its cell's number, counted along rows."""
    return pd.Index(panel.cells if panel.names is None else panel.names, name="site")


def site_places(panel: Panel) -> pd.DataFrame | None:
    """Each site's `x` and `y` as given, in `attrs["position_unit"]`; None if unknown."""
    if panel.ruler is None:
        return None
    given = (panel.geometry and panel.geometry.ground) or panel.ruler.given
    axes = {"x": given.x.ravel()[panel.cells], "y": given.y.ravel()[panel.cells]}
    places = pd.DataFrame(axes, site_index(panel))
    places.attrs["position_unit"] = "degrees" if given.degrees else given.unit
    return places


def sites_counted(sites: int, constant: int) -> str:
    """Such as "12 sites (2 constant)"."""
    return f"{sites:,} site{'s' * (sites != 1)}" + (f" ({constant:,} constant)" if constant else "")
