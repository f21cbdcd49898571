"""Small mzML files, spelled out."""

import base64

import numpy as np

from metasearch.preparing.spectra import read_together, spectrum_files
from tests.pipeline import quiet_context


def term(accession, value="", name="term"):
    return f'<cvParam accession="MS:{accession}" name="{name}" value="{value}"/>'


def precursor(*ions, target=None, offsets=None, activation=(), parent=""):
    window = "" if target is None else term(1000827, target)
    window += "" if offsets is None else term(1000828, offsets[0]) + term(1000829, offsets[1])
    selected = "".join(f"<selectedIon>{term(1000744, mz)}{term(1000041, z)}</selectedIon>" for mz, z in ions)
    return (
        f'<precursor spectrumRef="{parent}"><isolationWindow>{window}</isolationWindow><selectedIonList>{selected}'
        f"</selectedIonList><activation>{''.join(map(term, activation))}</activation></precursor>"
    )


def scan(number, level, peaks=((200.0, 10.0),), precursors="", time=None, more="", mobility=None):
    columns = dict(zip((1000514, 1000515), np.array(peaks, float).reshape(-1, 2).T, strict=True))
    columns |= {} if mobility is None else {1003006: np.array(mobility, float)}
    arrays = "".join(
        f"<binaryDataArray>{term(kind)}{term(1000523)}<binary>{base64.b64encode(values.tobytes()).decode()}</binary>"
        "</binaryDataArray>"
        for kind, values in columns.items()
    )
    return (
        f'<spectrum id="scan={number}">{term(1000511, level)}{term(1000127)}<scanList><scan>'
        f"{term(1000016, number if time is None else time)}{more}</scan></scanList>"
        f"<precursorList>{precursors}</precursorList>{arrays}</spectrum>"
    )


def mzml(*scans, head=""):
    listed = f"<spectrumList>{''.join(scans)}</spectrumList>"
    return f'<mzML>{head}<run defaultInstrumentConfigurationRef="A">{listed}</run></mzML>'


_CONTEXT = quiet_context({})


def read(*paths):
    """The spectra, and the notices as one text."""
    _CONTEXT.notify.messages.clear()
    files = spectrum_files(paths, _CONTEXT.readers(), _CONTEXT.notify)
    return read_together(files, _CONTEXT.notify), "\n".join(_CONTEXT.notify.messages)


def read_text(folder, text, name="run.txt"):
    (folder / name).write_text(text)
    return read(folder / name)
