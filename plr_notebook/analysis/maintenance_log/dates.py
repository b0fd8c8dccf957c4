"""The order of day, month and year in a log."""

from plr_notebook.readers.small.dates import DateOrder

__all__ = ["DateOrder"]
