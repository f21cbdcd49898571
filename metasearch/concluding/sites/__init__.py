"""Site localisation: on which residue of its peptide each variable modification lies, and with what probability."""
