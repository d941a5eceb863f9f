"""A maze of cells and walls, small enough to follow the particle filter by hand."""
