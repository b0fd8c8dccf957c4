"""How the lowest layer uses two services of the highest ones without importing them.

A result shows itself through the reports, and a dataset offers `.plr`. The package's `__init__.py` says which module
serves each, and that module is loaded on first use.
"""

from importlib import import_module
from types import ModuleType
from typing import Literal

Role = Literal["views", "accessor"]

_MODULES: dict[Role, str] = {}


def provide(role: Role, module: str) -> None:
    _MODULES[role] = module


def plugin(role: Role) -> ModuleType:
    return import_module(_MODULES[role])
