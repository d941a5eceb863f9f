"""Reading and writing files: maps, parameters, recordings and trajectories."""
