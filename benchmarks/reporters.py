"""Reporter intensities and their correction, beside those of OpenMS.

python -m benchmarks.reporters

OpenMS reads each file itself; a .raw file, as opentfraw converts it.
"""

import gzip
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.real_runs import data_folder, quiet_context
from metasearch.workflows.stages import read_spectra
from metasearch_plugins.reporters.certificates import read_certificate
from metasearch_plugins.reporters.extraction import Reporters
from metasearch_plugins.reporters.impurities import corrected, mixing_matrix
from metasearch_plugins.reporters.kits import KITS

# OpenMS knows only today's TMT6, so its 10-plex method reads the older kit too. It leaves out 131C.
FILES = {
    "runs/human-tmt6/spectra.mgf.gz": "TMT10",
    "extra/vendor/TMT_6plex_yeast.raw": "TMT10",
    "extra/tmt-ms3/MS3_TMT11_Mouse_snip.mzML.gz": "TMT10",
    "extra/tmt-ms3/MS3_nonHierarchical.mzML.gz": "TMT10",
    "formats/mgf/Test_Orbi_iTRAQ_8plex.mgf.gz": "iTRAQ8",
}


def plain_copy(source: Path, folder: Path) -> Path:
    if source.suffix == ".raw":
        import opentfraw

        opentfraw.RawFile(str(source)).to_mzml(str(copy := folder / "converted.mzML"))
    else:
        (copy := folder / source.stem).write_bytes(gzip.decompress(source.read_bytes()))
    return copy


def compare(file: str, method: str, folder: Path) -> str:
    source, answer = data_folder() / file, folder / "openms.json"
    worker = sys.executable, "-P", Path(__file__).with_name("openms_worker.py")
    subprocess.run([*worker, plain_copy(source, folder), method, answer], check=True, stdout=subprocess.DEVNULL)
    theirs = json.loads(answer.read_text())
    spectra = read_spectra([source], quiet_context({}))
    label = next(kit.label for kit in KITS if kit.name == method)
    reporters = Reporters(spectra.reporter_peaks(), [kit for kit in KITS if kit.label == label])
    kit = reporters.kit()
    columns = [label.channels.index(channel) for channel in kit.channels[:10]]
    key = "index" if source.name.endswith(".mgf.gz") else "scan"
    row_of = {number: row for row, number in enumerate(spectra.table[key])}
    rows = np.array([row_of[number] for number in theirs["numbers"]])
    ours, raw = reporters.intensities(kit.channels, kit.has_both_forms)[rows, :10], np.array(theirs["raw"])[:, columns]
    same = np.isclose(ours, raw, rtol=1e-5)
    cells = [file, kit.name, f"{same.sum():,} of {same.size:,}"]
    if theirs["impurities"]:
        (sheet := folder / "sheet.csv").write_text(theirs["impurities"])
        true = corrected(ours, mixing_matrix(read_certificate(sheet), kit, kit.channels, np.inf))
        cells.append(f"{np.isclose(true, theirs['corrected'], rtol=1e-3, atol=1).sum():,} of {same.size:,}")
    else:
        cells.append("")
    return "| " + " | ".join(cells) + " |"


def main() -> None:
    print("| file | kit | equal intensities | equal after correction |\n" + "|---" * 4 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for file, method in FILES.items():
            print(compare(file, method, Path(folder)), flush=True)


if __name__ == "__main__":
    main()
