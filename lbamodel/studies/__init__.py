"""Many fits, on one machine or a cluster."""
