"""Whether the models prefer natural sequences to shuffled ones, which shuffled entrapment cannot show."""

from dataclasses import replace

from benchmarks.real_runs import PYROCOCCUS, SMALL_RUNS, data, real_run_with_settings
from benchmarks.searches import search
from benchmarks.tables import Table
from metasearch.preparing.fasta import read_fasta

_RUNS = ("jurkat-hcd", *SMALL_RUNS)


def foreign_proteome() -> list[Table]:
    """Add the proteins of Pyrococcus to each run's database, and count its peptides and their decoys at 20% FDR."""
    foreign = set(read_fasta([data(PYROCOCCUS)], print).accessions)
    targets, decoys = [], []
    for inputs in map(real_run_with_settings, _RUNS):
        peptides = search(replace(inputs, fasta=(*inputs.fasta, data(PYROCOCCUS)))).peptides.query("q_value <= 0.2")
        is_foreign = peptides["proteins"].str.replace("DECOY_", "").str.split(";").map(foreign.issuperset)
        targets.append((is_foreign & ~peptides["is_decoy"]).sum())
        decoys.append((is_foreign & peptides["is_decoy"]).sum())
    rows = [["peptides of *Pyrococcus*", *targets, sum(targets)], ["their decoys", *decoys, sum(decoys)]]
    return [Table(["at 20% FDR", *_RUNS, "total"], rows)]
