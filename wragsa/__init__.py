"""How uncertain is this energy estimate, and which input is to blame?"""

from importlib import import_module
from typing import Any

from wragsa._version import __version__

# Names load on first use, so that `wragsa --help` does not wait for SciPy and numba.
_HOMES = {
    "Inputs": "samplers",
    "categorical": "samplers",
    "empirical": "samplers",
    "sample": "samplers",
    "truncated": "samplers",
    "ModelError": "estimators",
    "given_data_indices": "estimators",
    "shapley_effects": "estimators",
    "propagate": "estimators",
    "sobol_indices": "estimators",
    "analyse_outputs": "external",
    "write_design": "external",
    "plot": "plots",
    "table": "plots",
    "plant_yield": "plant",
    "site_yield": "site",
    "Plant": "io",
    "datasets": "io",
    "operational_aep": "operational",
}
_LAYERS = ("estimators", "io", "models", "operational", "samplers")
__all__ = ["__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name in _LAYERS:
        return import_module(f"wragsa.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'wragsa' has no attribute {name!r}")
    return getattr(import_module(f"wragsa.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*__all__, *_LAYERS])
