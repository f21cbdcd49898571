"""Reading real spectra in order to edit them, and writing the edited ones to files that metasearch can search."""

from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.scratch import new_folder
from metasearch.plugin import Spectra
from metasearch_plugins.readers.spectra.mgf import MgfReader


@cache
def read_mgf(path: Path) -> Spectra:
    """Read an MGF file. The result is shared, so edit only a copy."""
    return MgfReader().read(path, print)


def write_mgf(spectra: Spectra, run: str = "spectra") -> Path:
    """Write the spectra to a new MGF file, with their ids as titles, and return its path."""
    path = new_folder() / f"{run}.mgf"
    with path.open("w") as file:
        for row, spectrum in enumerate(spectra.table.itertuples()):
            file.write(f"BEGIN IONS\nTITLE={spectrum.spectrum_id}\nPEPMASS={spectrum.precursor_mz:.6f}\n")
            if spectrum.charges:
                file.write(f"CHARGE={spectrum.charges.bit_length() - 1}+\n")
            if spectrum.scan >= 0:
                file.write(f"SCANS={spectrum.scan}\n")
            if np.isfinite(spectrum.retention_time):
                file.write(f"RTINSECONDS={spectrum.retention_time}\n")
            if spectrum.activation:
                file.write(f"ACTIVATION={spectrum.activation}\n")
            peaks = np.column_stack(spectra.peaks(row))
            file.write("%.5f %.7g\n" * len(peaks) % tuple(peaks.ravel()) + "END IONS\n")
    return path
