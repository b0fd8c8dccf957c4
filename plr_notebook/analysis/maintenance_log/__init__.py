"""A maintenance log as people keep it, turned into events."""

from plr_notebook.analysis.maintenance_log.log import MaintenanceLog, read_log
from plr_notebook.readers.small.dates import DateOrder
from plr_notebook.readers.small.sheets import TableSource as LogSource

__all__ = ["DateOrder", "LogSource", "MaintenanceLog", "read_log"]
