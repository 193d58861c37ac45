"""What each page asks of the warehouse. Searching, sorting and limits are done in SQL, as a store may be large."""
