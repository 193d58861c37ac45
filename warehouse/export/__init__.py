"""The last run's tables as files for people: an Excel workbook, CSV or Parquet."""
