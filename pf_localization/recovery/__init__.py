"""Health, search and recovery."""
