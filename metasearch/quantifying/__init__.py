"""Quantification: from the measured intensities of ions to the amounts of proteins, peptides and sites by sample."""
