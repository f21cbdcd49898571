"""Reading fingerprints: text lists of masses, or centroided MS1 spectra."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from metasearch.arrays import Array
from metasearch.errors import InputError
from metasearch.files.text import read_head
from metasearch.fingerprints.mass_lists import read_mass_list
from metasearch.host.kinds.reader import SpectrumReader
from metasearch.host.registry import Registry
from metasearch.notices import Notify, log

MOST_PEAKS = 2000


@dataclass(frozen=True)
class Fingerprint:
    """The peak list of one sample, such as a spot on a MALDI plate."""

    name: str
    mz: Array
    """The singly protonated masses, sorted and without duplicates."""
    intensity: Array


def read_fingerprints(paths: Sequence[Path], registry: Registry, notify: Notify) -> list[Fingerprint]:
    """Read the fingerprints in these files. For a folder, the files in it are read.

    A fingerprint without peaks, such as an empty well of a plate, gives a notice. It is an error if none has peaks.
    """
    files = [file for path in paths for file in _files_in(path)]
    uses = Counter(file.name for file in files)
    readers = _ms1_readers(registry)
    fingerprints = []
    for file in dict.fromkeys(files):
        name = file.name if uses[file.name] == 1 else str(file)
        head = read_head(file)
        if reader := next((reader for reader in readers if reader.recognises(head)), None):
            spectra = reader.read(file, notify)
            for row, label in enumerate(spectra.table["spectrum_id"]):
                own_name = f"{name}:{label}" if len(spectra) > 1 else name
                fingerprints.append(_checked(own_name, *spectra.peaks(row), file))
        else:
            peaks = read_mass_list(file, notify)
            fingerprints.append(_checked(name, peaks[:, 0], peaks[:, 1], file))
    if empty := [each.name for each in fingerprints if not len(each.mz)]:
        if len(empty) == len(fingerprints):
            raise InputError("there are no peaks: expected a mass, and perhaps an intensity, on each line", files[0])
        notify(f"No peaks in {', '.join(empty)}.")
    counts = sorted(len(each.mz) for each in fingerprints)
    if len(fingerprints) == 1:
        log.info("Read %s peaks from %s", counts[0], fingerprints[0].name)
    elif fingerprints:
        log.info("Read %s fingerprints of %s to %s peaks", len(counts), counts[0], counts[-1])
    return fingerprints


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = sorted(file for file in path.iterdir() if file.is_file() and not file.name.startswith("."))
    if not files:
        raise InputError("the folder has no files", path)
    return files


def _ms1_readers(registry: Registry) -> list[SpectrumReader]:
    classes = (each.item for each in registry.registrations("reader"))
    return [reader(reader.Settings(ms_level=1)) for reader in classes if "ms_level" in reader.Settings.model_fields]


def _checked(name: str, mz: Array, intensity: Array, file: Path) -> Fingerprint:
    if len(mz) > MOST_PEAKS:
        raise InputError(f"{name} has {len(mz):,} points, over the limit of {MOST_PEAKS:,}. Pick its peaks first", file)
    distinct, first = np.unique(mz, return_index=True)
    return Fingerprint(name, distinct, np.asarray(intensity, np.float64)[first])
