"""The built-in steps under their class names, and the bases for steps of your own.

`available()` lists every step by the name that recipes use.
"""

from typing import TYPE_CHECKING

from plr_notebook.analysis.catalogue import available_steps as available
from plr_notebook.audit.step import Audit
from plr_notebook.core.errors import suggest as _suggest
from plr_notebook.core.step import Decomposition, Filter, Metric, Preparation, Trend
from plr_notebook.decomposition.holt_winters import HoltWinters
from plr_notebook.decomposition.prophet import Prophet
from plr_notebook.decomposition.seasonal import STL, Classical
from plr_notebook.filters.clear_periods import ClearSkyIndex, ClearSkyReno
from plr_notebook.filters.clipping import Clipping
from plr_notebook.filters.fitted_clear_sky import FittedClearSky
from plr_notebook.filters.outliers import RatioIQR, RatioSigma
from plr_notebook.filters.periods import Exclude
from plr_notebook.filters.shading import Shading
from plr_notebook.filters.thresholds import Irradiance, PowerRange, RatioRange, Temperature
from plr_notebook.filters.typical import RatioMedian, TemperatureBin
from plr_notebook.metrics.boosted import LightGBM
from plr_notebook.metrics.clear_sky_fit import SCSF
from plr_notebook.metrics.given import PerformanceIndex, ReadySeries
from plr_notebook.metrics.output import MeanPower, Yield
from plr_notebook.metrics.performance import Performance
from plr_notebook.metrics.predicted import PVUSA, SixK, XbX, XbXUTC
from plr_notebook.metrics.ratios import CorrectedRatio, PerformanceRatio, PVWatts
from plr_notebook.metrics.variation import VAR
from plr_notebook.quality.best_sensor import BestSensor
from plr_notebook.quality.imputation import Impute
from plr_notebook.quality.inverters import InverterOutages
from plr_notebook.quality.valid_readings import ValidReadings
from plr_notebook.trends.change_points import MultiStep, ProphetSegments
from plr_notebook.trends.linear import LeastSquares, RobustRegression
from plr_notebook.trends.piecewise import Piecewise
from plr_notebook.trends.smooth_level import SmoothLevel
from plr_notebook.trends.year_by_year import YearByYear
from plr_notebook.trends.year_on_year import YearOnYear
from plr_notebook.weather.adaptation import SiteAdaptation
from plr_notebook.weather.clear_weather import ClearSkyWeather
from plr_notebook.weather.temperature import ModuleTemperature
from plr_notebook.weather.transposition import Transposition

__all__ = [
    "PVUSA",
    "SCSF",
    "STL",
    "VAR",
    "Audit",
    "BestSensor",
    "Classical",
    "ClearSkyIndex",
    "ClearSkyReno",
    "ClearSkyWeather",
    "Clipping",
    "CorrectedRatio",
    "Decomposition",
    "Exclude",
    "Filter",
    "FittedClearSky",
    "HoltWinters",
    "Impute",
    "InverterOutages",
    "Irradiance",
    "LeastSquares",
    "LightGBM",
    "MeanPower",
    "Metric",
    "ModuleTemperature",
    "MultiStep",
    "PVWatts",
    "Performance",
    "PerformanceIndex",
    "PerformanceRatio",
    "Piecewise",
    "PowerRange",
    "Preparation",
    "Prophet",
    "ProphetSegments",
    "RatioIQR",
    "RatioMedian",
    "RatioRange",
    "RatioSigma",
    "ReadySeries",
    "RobustRegression",
    "Shading",
    "SiteAdaptation",
    "SixK",
    "SmoothLevel",
    "Temperature",
    "TemperatureBin",
    "Transposition",
    "Trend",
    "ValidReadings",
    "XbX",
    "XbXUTC",
    "YearByYear",
    "YearOnYear",
    "Yield",
    "available",
]

if not TYPE_CHECKING:  # a type checker would accept any name

    def __getattr__(name: str) -> None:
        raise AttributeError(f"There is no built-in step {name!r}. {_suggest(name, __all__)}")


def __dir__() -> list[str]:
    return sorted(__all__)
