"""The particle filter's loop, its gate, and the classic reseeding models."""
