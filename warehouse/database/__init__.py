"""The DuckDB warehouse: its schema and views, and how the store's runs are published to it."""
