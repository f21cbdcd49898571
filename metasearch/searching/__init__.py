"""Running the engines: planning jobs, caching them, and executing them here or on a cluster."""
