"""`plr.read`: whatever users have, to a dataset that says how it was read."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from plr_notebook.core.dataset import VARIABLES, has, site_of, with_site
from plr_notebook.core.errors import PLRError
from plr_notebook.core.site import Site, SiteLike, as_site
from plr_notebook.core.validation import checked
from plr_notebook.readers.assembly.several import sensors_of, with_loose_sensors
from plr_notebook.readers.assembly.source_changes import with_source_changes
from plr_notebook.readers.assembly.tables import assemble, joined
from plr_notebook.readers.assembly.timing import aligned_irradiance
from plr_notebook.readers.options import WEATHER, Options, for_weather, gather
from plr_notebook.readers.reading import ReadingLog, UnreadableError, with_log
from plr_notebook.readers.source.opening import Source, dataset_in, tables_in


def read(
    source: Source,
    site: SiteLike = None,
    *,
    timezone: str | None = None,
    columns: Mapping[str, str | Sequence[str] | None] | None = None,
    units: Mapping[str, str] | None = None,
    label: str | None = None,
    weather: Source | None = None,
    reading: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Read monitoring data. Whatever is not stated is worked out, and `plr.reading_of` says how.

    Corrections are written into the dataset's site, so saving that site keeps them.

    Parameters
    ----------
    source : path, pattern, folder, open file, DataFrame or Dataset, or a list of them
        Text, Excel, JSON, Parquet or NetCDF, also zipped. Several files make one record.
    site : Site, dict or path, optional
        What is known of the system.
    timezone : str, optional
        The IANA zone of timestamps that have none, if it is not the site's.
    columns : dict, optional
        Variable → the file's column, as in `{"power": "P_AC"}`. Give a list to add several up, or "" for none.
    units : dict, optional
        Variable → its unit in the file, as in `{"power": "kW"}`.
    label : {"start", "middle", "end"}, optional
        The part of its interval that a timestamp marks.
    weather : like `source`, optional
        A second source, for the weather or expected power that the first lacks.
    reading : dict, optional
        What an ambiguous file needs, such as `date_order`, `decimal`, `separator`, `encoding` or `sheet`.

    Returns
    -------
    xarray.Dataset
        Over `time`, the start of each interval in UTC: `power` [W] and whichever there are of `poa_global` and `ghi`
        [W/m²], `temp_module` and `temp_air` [°C], `wind_speed` [m/s], `rain` [mm] and `power_expected` [W].

    Examples
    --------
    >>> import io
    >>> export = io.StringIO("Time;Power [kW]\\n13.06.2023 12:00;4,25\\n13.06.2023 12:15;4,5")  # or "export.csv"
    >>> plr.read(export, timezone="Europe/Berlin").power.values.tolist()
    [4250.0, 4500.0]
    """
    opened = dataset_in(source)
    corrections: dict[str, Any] = {"columns": columns, "units": units, "label": label, "reading": reading}
    if opened is not None and _is_ours(opened):
        ds, options, log = _again(opened, site, timezone, corrections)
    else:
        options, log = gather(as_site(site), timezone=timezone, **corrections), ReadingLog()
        tables = tables_in(source if opened is None else opened, options.reading, log)
        try:
            ds = assemble(tables, options, log, more_weather=weather is not None)
        except PLRError as refusal:
            raise UnreadableError(str(refusal), log.columns) from None
    if weather is not None:
        ds = _with_second_source(ds, weather, options, log)
    if options.reading.weather_label is None and (opened is None or weather is not None):
        ds = aligned_irradiance(ds, log)
    return with_source_changes(with_log(ds, log))


def _is_ours(ds: xr.Dataset) -> bool:
    return "site" in ds.attrs and any(name in VARIABLES for name in ds.data_vars)


def _again(
    ds: xr.Dataset, site: SiteLike, timezone: str | None, corrections: dict[str, Any]
) -> tuple[xr.Dataset, Options, ReadingLog]:
    """A dataset that has been read before. What its site says of a file's columns has been done already."""
    own = site_of(ds)
    plant: Site = own if site is None else as_site(site)
    plant = plant.replace(timezone=plant.timezone or timezone or own.timezone)
    options = gather(plant.replace(columns={}, units={}, label=None, reading={}), **corrections)
    switched_off = [name for name, names in options.columns.items() if not names]
    ds = ds.drop_vars(
        [
            *switched_off,
            *(f"{kind}_{name}" for name in switched_off for kind in ("sensor", "inverter") if name != "power"),
        ],
        errors="ignore",
    )
    present = {*ds.variables, *(label for columns in sensors_of(ds).values() for label in columns)}
    if corrections["units"] or corrections["label"] or present & options.named:
        log = ReadingLog()
        anew = assemble(tables_in(ds, options.reading, log), options, log, more_weather=True)
        kept = [name for name in WEATHER if name in ds and name in anew and name not in options.columns]
        told = {
            name: anew[name].assign_attrs({**ds[name].attrs, "sensor": anew[name].sensor, "units": anew[name].units})
            for name in kept
        }
        return anew.assign(told), options, log
    ds = with_site(with_loose_sensors(checked(ds, needs=None)), plant)
    return ds, options, ReadingLog.of(ds)


def _with_second_source(ds: xr.Dataset, weather: Source, options: Options, log: ReadingLog) -> xr.Dataset:
    opened = dataset_in(weather)
    if opened is not None and _is_ours(opened):
        other = checked(opened, needs=None)
        return joined(ds, other, ReadingLog.of(other), log)
    told = ReadingLog()
    theirs = for_weather(options, [name for name in WEATHER if not has(ds, name)], site_of(ds).timezone)
    other = assemble(tables_in(weather if opened is None else opened, theirs.reading, told), theirs, told)
    return joined(ds, other, told, log)
