"""Building the search database (decoys and entrapment), digesting proteins, and finding peptides in them."""
