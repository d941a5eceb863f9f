"""Anonymous point landmarks: weighing, matching and searching."""
