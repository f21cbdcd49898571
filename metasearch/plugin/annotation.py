"""For plugins that draw or assess spectra: which peak matches each fragment ion of a peptide."""

from metasearch.model.annotation import PHOSPHATE_LOSS, Annotation, annotate, intensity_ranks, spectrum_of_peaks

__all__ = ["PHOSPHATE_LOSS", "Annotation", "annotate", "intensity_ranks", "spectrum_of_peaks"]
