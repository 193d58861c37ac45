"""The store: finished runs in Parquet, the history that they saw, and the work of a run that is under way."""

from warehouse.store.folder import FORMAT, Store

__all__ = ["FORMAT", "Store"]
