"""From long rows to a panel: dates, frequencies, duplicates and gaps."""
