"""Label-free amounts against known ratios and against OpenMS. Only ups-2.5-fold and `tuning` were tuned on.

python -m benchmarks.quantities [ratios] [tuning] [mixed] [openms] [alignment] [samples]
"""

import gzip
import json
import sqlite3
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from lxml import etree

import metasearch
from benchmarks.cost import METASEARCH, cost_of
from benchmarks.mixed_runs import Source, write_mixed
from benchmarks.parts import run_parts
from benchmarks.scale import data, scratch
from metasearch.chemistry.ions import ion_mz
from metasearch.model.design import sample_columns
from metasearch.plugin import Peptides
from metasearch.quantifying.alignment import Warp
from metasearch.simulation.run import Recipe, simulate
from metasearch.simulation.samples import simulate_samples

OPENMS = Path("/usr/share/doc/openms/examples")
_BUILTIN = {"engines": ["builtin"]}


def log_ratios(amounts: pd.DataFrame, a: str = "^A", b: str = "^B") -> pd.Series:
    """B over A, where each has two values."""
    first, second = (np.log2(amounts.where(amounts > 0).filter(regex=pattern)) for pattern in (a, b))
    return (second.mean(axis=1) - first.mean(axis=1))[(first.count(axis=1) > 1) & (second.count(axis=1) > 1)]


def errors(found: pd.Series, kinds: Sequence[str] | pd.Series, truth: dict[str, float]) -> str:
    kinds = pd.Series(np.asarray(kinds), found.index)
    misses = (found - kinds.map(truth)).abs().groupby(kinds)
    return "; ".join(f"{kind} {own.median():.3f} ({len(own):,})" for kind, own in misses if kind in truth)


def ratios() -> None:
    for name, spiked in ("ups-2.5-fold", -1.32), ("ups-10-fold", 3.32):
        peptides = pd.read_csv(data(f"quant/ratios/{name}.peptides.tsv.gz"), sep="\t", index_col=[0, 1])
        theirs = log_ratios(pd.read_csv(data(f"quant/ratios/{name}.maxlfq.tsv.gz"), sep="\t", index_col=0))
        ours = log_ratios(metasearch.protein_quantities(peptides))
        both = ours.index.intersection(theirs.index)
        for label, found in (
            ("ours", ours),
            ("ours, on MaxLFQ's proteins", ours[both]),
            ("MaxLFQ on those", theirs[both]),
        ):
            kinds = np.where(found.index.str.contains("ups"), "spiked", "yeast")
            print(f"{name}, {label}:", errors(found, kinds, {"spiked": spiked, "yeast": 0}))
    ions = pd.read_csv(data("quant/ratios/three-species.ions.tsv.gz"), sep="\t", index_col=[1, 3, 2]).drop(
        columns="Sequence"
    )
    found = log_ratios(metasearch.protein_quantities(ions), "Condition_B", "Condition_A")
    print(
        "three-species:",
        errors(found, found.index.str.rpartition("_").get_level_values(2), {"HUMAN": 0, "YEAST": 1, "ECOLI": -2}),
    )


def mixture(constant: list[Path], changed: list[Path], seed: int) -> None:
    """Three runs with the changed part at a quarter, three with it whole, and one without it."""
    sources, rng = (Source.of("constant", constant), Source.of("changed", changed)), np.random.default_rng(seed)
    weights = {f"{name}{copy}": weight for name, weight in (("A", 0.25), ("B", 1.0)) for copy in (1, 2, 3)} | {
        "none": 0
    }
    fasta = [data(name) for name in ("proteomes/human.fasta.gz", "quant/three-runs/peptides.fasta")]
    with scratch() as folder:
        for name, weight in weights.items():
            write_mixed(folder / f"{name}.mzML", [(sources[0], 1.0), (sources[1], weight)], rng)
        results = metasearch.search([folder / f"{name}.mzML" for name in weights], fasta, settings=_BUILTIN)
    psms = results.matches[(results.matches["q_value"] <= 0.01) & ~results.matches["is_decoy"]]
    origin = psms["spectrum_id"].str.partition(" ")[0]

    def kinds(key: str) -> pd.Series:
        return origin.groupby(psms[key]).agg(lambda own: own.iloc[0] if own.nunique() == 1 else "both")

    proteins, peptides = (results.quantities[f"{level}_quantities"] for level in ("protein", "peptide"))
    found = log_ratios(proteins.set_index("protein_group")[list(weights)])
    of_groups, truth = kinds("protein_group").reindex(found.index), {"constant": 0, "changed": 2}
    print(f"proteins: {(found - of_groups.map(truth)).abs().median():.3f};", errors(found, of_groups, truth))
    kind = peptides["peptide"].map(kinds("peptide"))
    values = peptides.loc[kind == "constant", list(weights)].notna()
    print(f"{(kind == 'changed').mean():.0%} of {len(kind)} peptides changed; of the constant ones, ", end="")
    print(f"{values.all(axis=1).mean():.1%} are measured in every run, and {values.any(axis=1).mean():.1%} in any")
    is_first = peptides["peptide"].isin(psms["peptide"][psms["pass"] == "first"])[values.index]
    print(f"of those that the first search found, {values[is_first].all(axis=1).mean():.1%} in every run")
    moved = results.quantities["ions"].query("run == 'none' and transferred")
    false = (moved["peptide"].astype("str").map(kinds("peptide")) == "changed").sum()
    print(f"without the changed part: {false} of {len(moved)} transfers are of it", flush=True)


def _slices() -> list[Path]:
    return sorted(data("runs/hek293-hcd/mzml").glob("*.gz"))


def _mixed_from(number: int, seed: int) -> None:
    """The slices share peptides, so each mixture has one of them."""
    low = sorted(data("extra/low-input").glob("Mbr*.gz"))[number % 2]
    mixture([_slices()[number]], [data(f"quant/three-runs/run{number % 3 + 1}.mzML.gz"), low], seed)


def tuning() -> None:
    for number in range(4):
        _mixed_from(number, number + 1)


def mixed() -> None:
    for number in range(4):
        _mixed_from(number, number + 11)


def openms() -> None:
    """An ion is paired with OpenMS's feature of its run, charge and m/z that is nearest in time."""
    three = sorted(data("quant/three-runs").glob("run*.gz"))
    fasta = [data("quant/three-runs/peptides.fasta"), data("proteomes/ecoli.fasta.gz")]
    with gzip.open(data("quant/three-runs/openms.consensusXML.gz")) as file:
        listed = pd.DataFrame([dict(each.attrib) for each in etree.parse(file).iter("element")])
    features = listed.assign(run="run" + (listed["map"].astype(int) + 1).astype("str"))
    for fdr in 0.01, 0.05:
        _correlate(
            f"three-runs at {fdr:.0%}", metasearch.search(three, fasta, settings=_BUILTIN | {"fdr": fdr}), features
        )
    fractions, rows = sorted(OPENMS.glob("FRACTIONS/*.mzML")), []
    for path in fractions:
        for each in etree.parse(path.with_suffix(".featureXML")).iterfind("featureList/feature"):
            place = [position.text for position in each.iterfind("position")]
            rows.append((path.stem, *place, each.findtext("intensity"), each.findtext("charge")))
    settings = _BUILTIN | {"design": OPENMS / "FRACTIONS/BSA_design.tsv"}
    results = metasearch.search(
        fractions, next(OPENMS.glob("TOPPAS/data/BSA_Identification/*trace.fasta")), settings=settings
    )
    _correlate("BSA fractions", results, pd.DataFrame(rows, columns=["run", "rt", "mz", "it", "charge"]))


def _correlate(name: str, results: metasearch.Results, features: pd.DataFrame) -> None:
    ions = results.quantities["ions"].astype({"run": "str", "peptidoform": "str"})
    ions["own_mz"] = ion_mz(Peptides.parse(ions["peptidoform"]).masses(), ions["charge"].to_numpy())
    pairs = ions.reset_index().merge(
        features.astype({"rt": float, "mz": float, "it": float, "charge": int}), on=["run", "charge"]
    )
    pairs["apart"] = (pairs["rt"] - pairs["retention_time"]).abs()
    pairs = pairs[((pairs["mz"] / pairs["own_mz"] - 1).abs() < 15e-6) & (pairs["apart"] < 30) & (pairs["it"] > 0)]
    pairs = pairs.sort_values("apart").drop_duplicates("index")
    r = np.corrcoef(np.log(pairs["intensity"]), np.log(pairs["it"]))[0, 1]
    print(f"{name}: r = {r:.3f} over {len(pairs)} of our {len(ions)} ions, {pairs['transferred'].sum()} transferred")


def alignment() -> None:
    """Half of the ions that two real runs share give the curve, and the other half test it."""
    with scratch() as folder:
        (folder / "ids.blib").write_bytes(gzip.decompress(data("quant/alignment/ids.blib.gz").read_bytes()))
        query = "SELECT RefSpectraID ion, SpectrumSourceID run, 60 * retentionTime time FROM RetentionTimes"
        seen = pd.read_sql(query, sqlite3.connect(folder / "ids.blib")).pivot_table("time", "ion", "run", "median")
    own, other = seen[seen.count().nlargest(2).index].dropna().to_numpy().T
    line = np.polyval(np.polyfit(own[::2], other[::2], 1), own[1::2])
    for name, predicted in (
        ("none", own[1::2]),
        ("a line", line),
        ("ours", Warp.fit(own[::2], other[::2]).to_common(own[1::2])),
    ):
        print(f"{name}: {len(predicted)} ions are a median {np.median(np.abs(predicted - other[1::2])):.1f} s off")


def samples() -> None:
    """Simulated runs in which every third protein is up to fourfold changed in half of the samples."""
    run, rng = simulate(Recipe(spectra=700, proteins=400, present_proteins=120, signal=1.0)), np.random.default_rng(1)
    change = pd.Series(rng.uniform(-2, 2, len(run.present)) * (np.arange(len(run.present)) % 3 == 0), run.present)
    for count in 20, 200:
        amounts = pd.DataFrame({f"{'AB'[at % 2]}{at}": np.exp2(change * (at % 2)) for at in range(count)})
        with scratch() as folder:
            run.write(folder)
            files = [own.write_mzml(folder / f"{name}.mzML") for name, own in simulate_samples(run, amounts)]
            flags = "--engines", "builtin", "--precursor-tol", "20ppm", "--fragment-tol", "0.02Da", "--memory", "2GB"
            cost = cost_of(
                *METASEARCH,
                "run",
                *files,
                "--fasta",
                "proteins.fasta",
                *flags,
                "--no-cache",
                "-o",
                "out",
                folder=folder,
            )
            seconds = json.loads((folder / "out/summary.json").read_text())["timings"]["quantify"]
            table = pd.read_csv(folder / "out/protein_quantities.tsv", sep="\t").set_index("protein_group")
        values = table[sample_columns(table)]
        miss, missing = (log_ratios(values) - change).abs().median(), values.isna().mean(axis=None)
        print(f"{count} samples: {cost}; quantifying {seconds:.1f} s; error {miss:.3f}; {missing:.1%} missing")
    for count in 100, 1000:
        table = pd.DataFrame(rng.lognormal(15, 1, (5000, count)), pd.MultiIndex.from_product([range(1000), range(5)]))
        started = time.perf_counter()
        metasearch.protein_quantities(table)
        print(f"protein_quantities of 5,000 ions in {count} samples: {time.perf_counter() - started:.1f} s")


if __name__ == "__main__":
    run_parts(__doc__, ratios, tuning, mixed, openms, alignment, samples)
