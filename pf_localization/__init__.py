"""Monte Carlo localization. The names in `__all__` are public; every module and other name is private."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pf_localization.errors import InputError
from pf_localization.estimate import Estimate, Status
from pf_localization.maps.grid import GridMap
from pf_localization.maps.landmarks import LandmarkMap
from pf_localization.readings import Scan, Sightings
from pf_localization.settings import Settings

if TYPE_CHECKING:
    from pf_localization.formats.maps import load_map
    from pf_localization.localizer import Localizer

__all__ = [
    "Estimate",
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

_ON_FIRST_USE = {"Localizer": "localizer", "load_map": "formats.maps"}  # numba alone takes half a second to import


def __getattr__(name: str) -> Any:
    if name not in _ON_FIRST_USE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_ON_FIRST_USE[name]}"), name)
