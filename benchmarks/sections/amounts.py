"""Label-free amounts against known ratios, and beside OpenMS."""

import numpy as np
import pandas as pd
from lxml import etree

import metasearch
from benchmarks.mixed_runs import Source, write_mixed
from benchmarks.real_runs import HUMAN, OPENMS_EXAMPLES, Inputs, data, real_run
from benchmarks.scratch import new_folder
from benchmarks.searches import FIRST_SEED, accepted, search
from benchmarks.tables import Table
from metasearch.chemistry.ions import ion_mz
from metasearch.plugin import Peptides

_SPIKED_LOG2_RATIOS = {"2.5-fold": -1.32, "10-fold": 3.32}
_WEIGHTS_OF_CHANGED_PART = {"A1": 0.25, "A2": 0.25, "A3": 0.25, "B1": 1, "B2": 1, "B3": 1, "without": 0}


def known_ratios() -> list[Table]:
    """Give the errors of our protein ratios and of MaxLFQ's, from MaxQuant's peptides of UPS1 spiked into yeast."""
    rows = []
    for name, spiked_ratio in _SPIKED_LOG2_RATIOS.items():
        peptides = pd.read_csv(data(f"quant/ratios/ups-{name}.peptides.tsv.gz"), sep="\t", index_col=[0, 1])
        maxlfq = pd.read_csv(data(f"quant/ratios/ups-{name}.maxlfq.tsv.gz"), sep="\t", index_col=0)
        ours, theirs = _log2_ratios(metasearch.protein_quantities(peptides)), _log2_ratios(maxlfq)
        shared = ours.index.intersection(theirs.index)
        is_spiked = shared.str.contains("ups")
        for kind, proteins, truth in ("spiked", shared[is_spiked], spiked_ratio), ("yeast", shared[~is_spiked], 0):
            cells = [_median_error(ratios[proteins], truth) for ratios in (ours, theirs)]
            medians = " / ".join(f"{ratios[proteins].median():.2f}" for ratios in (ours, theirs))
            rows.append([f"{name}, {kind}", len(proteins), *cells, f"{truth:.2f}", medians])
    header = ["log2", "proteins", "our error", "MaxLFQ's error", "nominal ratio", "median ratio, ours / MaxLFQ's"]
    return [Table(header, rows)]


def mixed_runs() -> list[Table]:
    """Quantify four experiments that are mixed from real signal, in which one part changes fourfold."""
    mixtures = [_judge_mixture(_search_mixture(number)) for number in range(4)]
    rows = [[measure, *(mixture[measure] for mixture in mixtures)] for measure in mixtures[0]]
    return [Table(["mixture", "1", "2", "3", "4"], rows)]


def beside_openms() -> list[Table]:
    """Correlate our ions in the BSA fractions with OpenMS's features of the same run, charge, m/z and time."""
    fractions = tuple(sorted(OPENMS_EXAMPLES.glob("FRACTIONS/*.mzML")))
    fasta = tuple(OPENMS_EXAMPLES.glob("TOPPAS/data/BSA_Identification/*trace.fasta"))
    results = search(Inputs(fractions, fasta), design=OPENMS_EXAMPLES / "FRACTIONS/BSA_design.tsv")
    ions = results.quantities["ions"].astype({"run": "str", "peptidoform": "str"})
    ions["own_mz"] = ion_mz(Peptides.parse(ions["peptidoform"]).masses(), ions["charge"].to_numpy())
    features = [
        (path.stem, int(each.findtext("charge")), *(float(own.text) for own in each.xpath("position | intensity")))
        for path in fractions
        for each in etree.parse(path.with_suffix(".featureXML")).iterfind("featureList/feature")
    ]
    theirs = pd.DataFrame(features, columns=["run", "charge", "their_time", "their_mz", "their_intensity"])
    pairs = ions.reset_index(names="ion").merge(theirs, on=["run", "charge"])
    pairs["seconds_apart"] = (pairs["their_time"] - pairs["retention_time"]).abs()
    pairs = pairs.query("abs(their_mz / own_mz - 1) < 15e-6 and seconds_apart < 30 and their_intensity > 0")
    pairs = pairs.sort_values("seconds_apart").drop_duplicates("ion")
    correlation = np.log(pairs["intensity"]).corr(np.log(pairs["their_intensity"]))
    header = ["beside OpenMS", "our ions", "that OpenMS has too", "correlation of log intensities"]
    return [Table(header, [["BSA fractions", len(ions), len(pairs), f"{correlation:.3f}"]])]


def _log2_ratios(amounts: pd.DataFrame) -> pd.Series:
    """Return the ratio of the samples B to the samples A, for the rows that have two values in each."""
    first, second = (np.log2(amounts.where(amounts > 0).filter(regex=pattern)) for pattern in ("^A", "^B"))
    return (second.mean(axis=1) - first.mean(axis=1))[(first.count(axis=1) > 1) & (second.count(axis=1) > 1)]


def _median_error(ratios: pd.Series, truth: float) -> str:
    return f"{(ratios - truth).abs().median():.3f}"


def _search_mixture(number: int) -> metasearch.Results:
    """Mix and search seven runs. The slices of hek293-mzml share peptides, so each mixture has only one of them."""
    low_input = sorted(data("extra/low-input").glob("Mbr*.gz"))[number % 2]
    constant = Source.of("constant", [real_run("hek293-mzml").spectra[number]])
    changed = Source.of("changed", [data(f"quant/three-runs/run{number % 3 + 1}.mzML.gz"), low_input])
    folder, rng = new_folder(), np.random.default_rng(FIRST_SEED + number)
    for name, weight in _WEIGHTS_OF_CHANGED_PART.items():
        write_mixed(folder / f"{name}.mzML", [(constant, 1.0), (changed, weight)], rng)
    return search(Inputs(tuple(sorted(folder.iterdir())), (data(HUMAN), data("quant/three-runs/peptides.fasta"))))


def _judge_mixture(results: metasearch.Results) -> dict[str, str]:
    """Return each measure of one mixture. A spectrum's id begins with the part that it came from."""
    psms, samples = accepted(results.matches, 0.01), list(_WEIGHTS_OF_CHANGED_PART)
    is_constant = psms["spectrum_id"].str.startswith("constant")

    def only_in(part: pd.Series, column: str) -> set[str]:
        return set(psms[column][part]) - set(psms[column][~part])

    ratios = _log2_ratios(results.quantities["protein_quantities"].set_index("protein_group")[samples])
    constant, changed = (
        ratios[ratios.index.isin(only_in(own, "protein_group"))] for own in (is_constant, ~is_constant)
    )
    peptides = results.quantities["peptide_quantities"].set_index("peptide")[samples]
    is_complete = peptides[peptides.index.isin(only_in(is_constant, "peptide"))].notna().all(axis=1)
    is_first = is_complete.index.isin(psms["peptide"][psms["pass"] == "first"])
    transfers = results.quantities["ions"].query("run == 'without' and transferred")["peptide"]
    false_transfers = transfers.isin(only_in(~is_constant, "peptide")).sum()
    return {
        "error of the constant proteins": _median_error(constant, 0),
        "error of the changed proteins": _median_error(changed, 2),
        "constant peptides measured in every run": f"{is_complete.mean():.0%}",
        "the same, of those that the first search found": f"{is_complete[is_first].mean():.0%}",
        "false transfers into the run without the changed part": f"{false_transfers} of {len(transfers)}",
    }
