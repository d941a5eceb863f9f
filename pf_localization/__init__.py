"""Monte Carlo localization. The names in `__all__` are public; every module and other name is private."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pf_localization.errors import InputError
    from pf_localization.estimate import Estimate, Status
    from pf_localization.formats.maps import load_map
    from pf_localization.localizer import Localizer
    from pf_localization.maps.grid import GridMap
    from pf_localization.maps.landmarks import LandmarkMap
    from pf_localization.readings import Fix, Scan, Sightings
    from pf_localization.settings import Settings

__all__ = [
    "Estimate",
    "Fix",
    "GridMap",
    "InputError",
    "LandmarkMap",
    "Localizer",
    "Scan",
    "Settings",
    "Sightings",
    "Status",
    "load_map",
]

# Imported on first use, so that an executable can set up its signal handlers before NumPy and numba load.
_HOMES = {
    "Estimate": "estimate",
    "Fix": "readings",
    "GridMap": "maps.grid",
    "InputError": "errors",
    "LandmarkMap": "maps.landmarks",
    "Localizer": "localizer",
    "Scan": "readings",
    "Settings": "settings",
    "Sightings": "readings",
    "Status": "estimate",
    "load_map": "formats.maps",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
