"""What surrounds the flow: its server, its workers, progress, and a run's life in the store."""
