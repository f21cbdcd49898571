"""Time and memory of reading result files, at one, three and ten times the largest real file of each format.

    METASEARCH_TEST_DATA=... python -m benchmarks.reading [--pin-rows 1000000]

A larger file is the real one with its records repeated under new spectrum numbers. Each is read in a process of its
own, after a small one has warmed it up. Exits with status 1 if the cost of a record grows with the file.
"""

import argparse
import gzip
import multiprocessing
import os
import re
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

SIZES = (1, 3, 10)
ALLOWED_GROWTH = 1.5
"""Of the cost of one more copy, between the smaller and the larger step."""
NOISE_SECONDS, NOISE_MEGABYTES = 0.1, 25.0


class Cost(NamedTuple):
    hits: int
    seconds: float
    megabytes: float


def renumbered(text: str, numbers: str, copy: int) -> str:
    return re.sub(numbers, lambda found: f"{found[1]}{int(found[2]) + copy * 10_000_000}", text)


def repeat_records(first: str, after_last: str, numbers: str, text: str, copies: int) -> Iterator[str]:
    start, end = (re.search(pattern, text) for pattern in (first, after_last))
    assert start and end
    yield text[: start.start()]
    yield from (renumbered(text[start.start() : end.start()], numbers, copy) for copy in range(copies))
    yield text[end.start() :]


def repeat_mascot(text: str, copies: int) -> Iterator[str]:
    numbers = r'(?m)(^q[a-z]*|name="query)(\d+)'
    *sections, closing = re.split(r"(?m)^(?=--gc0p)", text)
    for section in sections:
        heading, blank, body = section.partition("\n\n")
        if 'name="query' in heading:
            yield from (renumbered(section, numbers, copy) for copy in range(copies))
        elif re.search(r'name="(summary|peptides)"', heading):
            yield heading + blank + "".join(renumbered(body, numbers, copy) for copy in range(copies))
        else:
            yield section
    yield closing


def records(first: str, after_last: str, numbers: str) -> Callable[[str, int], Iterator[str]]:
    return partial(repeat_records, first, after_last, numbers)


FORMATS = {
    "pin": ("pin/percolatorTab.pin.gz", records(r"(?m)^103111", r"\Z", r"(?m)^([^\t]*\t-?1\t)(\d+)")),
    "comet-text": ("comet_txt/comet-tsv-cut.txt.gz", records(r"(?m)^\d", r"\Z", r"(?m)^()(\d+)")),
    "sqt": ("sqt/percolator_old_target.sqt.gz", records(r"(?m)^S\t", r"\Z", r"(?m)^(S\t)(\d+)")),
    "sequest-out": (
        "sequest_out/lcq2003__20030428_4_29L_15.outs.gz",
        records(r"(?m)^ \S+\.out$", r"\Z", r"(_29L_15\.)(\d+)"),
    ),
    "mascot-dat": ("mascot_dat/F000003.dat.gz", repeat_mascot),
    "xtandem": (
        "xtandem_xml/XTandemXMLFile_test.xml.gz",
        records("<group id=", '<group label="input parameters"|</bioml>', r'(<group id=")(\d+)'),
    ),
    "pepxml": (
        "comet_pepxml/bumber__201208-378803-cm.pep.xml.gz",
        records("<spectrum_query", "</msms_run_summary>", r'(spectrum="[^".]*\.)(\d+)'),
    ),
    "mzidentml": (
        "msgf_mzid/perc__target.mzid.gz",
        records("<SpectrumIdentificationResult", "</SpectrumIdentificationList>", r'(spectrumID="scan=)(\d+)'),
    ),
    "omssa-xml": (
        "omssa_omx/sgtinymods__searchgui_tinyspectra1.omx.gz",
        records("<MSHitSet>", "</MSResponse_hitsets>", r"(<MSHitSet_number>)(\d+)"),
    ),
}


def megabytes(field: str) -> float:
    found = re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())
    assert found
    return int(found[1]) / 1024


def measure(name: str, warm_up: Path, paths: list[Path]) -> list[Cost]:
    """Memory is the peak above that of the process before it read anything large."""
    from metasearch_plugins.readers.results import register_readers

    (reader,) = (reader() for reader in register_readers() if reader.name == name)
    reader.read(warm_up)
    before, costs = megabytes("VmRSS"), []
    for path in paths:
        started = time.process_time()
        hits = len(reader.read(path).table)
        costs.append(Cost(hits, time.process_time() - started, megabytes("VmHWM") - before))
    return costs


def costs_of(name: str, formats: Path, sizes: tuple[int, ...]) -> list[Cost]:
    source, repeat = FORMATS[name]
    with gzip.open(formats / source, "rt", encoding="latin-1") as stream:
        text = stream.read()
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, str(copies)) for copies in sizes]
        for path, copies in zip(paths, sizes, strict=True):
            with path.open("w", encoding="latin-1") as larger:
                larger.writelines(repeat(text, copies))
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            return pool.submit(measure, name, formats / source, paths).result()


def grows_linearly(values: list[float], noise: float) -> bool:
    small, middle, large = SIZES
    early = max(values[1] / middle, (values[1] - values[0]) / (middle - small))
    return values[2] <= values[1] + ALLOWED_GROWTH * early * (large - middle) + noise


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(FORMATS), help="the readers to measure")
    parser.add_argument("--pin-rows", type=int, help="also read a .pin of this many rows")
    arguments = parser.parse_args()
    formats = Path(os.environ["METASEARCH_TEST_DATA"], "formats")
    print(
        "| reader | hits at 10x | CPU seconds at 1x, 3x, 10x | added MB at 1x, 3x, 10x | linear |\n" + "|---" * 5 + "|"
    )
    verdicts = []
    for name in arguments.names:
        costs = costs_of(name, formats, SIZES)
        seconds, memory = [cost.seconds for cost in costs], [cost.megabytes for cost in costs]
        verdicts.append(grows_linearly(seconds, NOISE_SECONDS) and grows_linearly(memory, NOISE_MEGABYTES))
        figures = ", ".join(f"{value:.2f}" for value in seconds), ", ".join(f"{value:.0f}" for value in memory)
        print(
            f"| {name} | {costs[-1].hits:,} | {' | '.join(figures)} | {'yes' if verdicts[-1] else 'NO'} |", flush=True
        )
    if arguments.pin_rows:
        (one,) = costs_of("pin", formats, (1,))
        (cost,) = costs_of("pin", formats, (-(-arguments.pin_rows // one.hits),))
        print(f"\nA .pin of {cost.hits:,} rows: {cost.seconds:.1f} CPU seconds, {cost.megabytes:.0f} MB")
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
