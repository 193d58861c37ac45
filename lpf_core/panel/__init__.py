"""The panel of series: its calendar, windows and classes."""
