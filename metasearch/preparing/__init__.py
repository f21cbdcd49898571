"""Reading and preparing the user's files: spectra, proteins, decoys and imported search results."""
