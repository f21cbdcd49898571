"""An experiment of any size: the work is done block by block, and the statistics on small tables."""
