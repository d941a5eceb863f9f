"""Monte Carlo localization."""
