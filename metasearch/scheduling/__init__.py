"""Where the work runs, on cores or on a cluster, and where it is kept."""
