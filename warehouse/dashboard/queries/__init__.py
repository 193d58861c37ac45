"""What each page asks of the warehouse. Searching, sorting and limits are done in SQL, as a store may be large."""

MOST_ROWS = 200
COUNTED = "count(*) OVER () AS row_count"  # by which a table says that it is cut short
