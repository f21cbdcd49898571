"""Where on its peptide each variable modification sits, and how surely."""
