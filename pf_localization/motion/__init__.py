"""Motion models, one a file."""
