"""Delivery of the latest results to the places that `publish_to` names."""
