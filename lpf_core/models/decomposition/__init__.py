"""Seasonal decomposition, with another model on the remainder."""
