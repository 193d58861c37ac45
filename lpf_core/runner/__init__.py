"""The checked inputs of a run, and how its steps are wired and taken."""
