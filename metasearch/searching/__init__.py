"""Running the engines: planning their jobs, and checking their answers."""
