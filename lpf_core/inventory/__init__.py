"""The shelf, an item's parameters, safety stock, and the ranking of methods by their simulated stock."""
