"""The weighted cloud, its clusters, resamplers and counts."""
