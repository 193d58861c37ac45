"""Launches, successors and ends of life."""
