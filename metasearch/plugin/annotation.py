"""For plugins that draw or judge spectra: which peak each ion of a peptide meets."""

from metasearch.model.annotation import PHOSPHATE_LOSS, Annotation, annotate, intensity_ranks, spectrum_of_peaks

__all__ = ["PHOSPHATE_LOSS", "Annotation", "annotate", "intensity_ranks", "spectrum_of_peaks"]
