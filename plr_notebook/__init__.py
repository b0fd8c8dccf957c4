"""Performance loss rates of PV systems that you can defend.

`read` gives a dataset, `analyze` its loss rate, and `Workbench` does both without code. `example` gives data to try.
"""

import lazy_loader

from plr_notebook.core.plugins import provide as _provide

__version__ = "0.2.0"

_provide("views", "plr_notebook.report.display")
_provide("accessor", "plr_notebook.xarray.accessor")

# The names in __init__.pyi load on first use, so that importing the package and `plr --help` stay quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
