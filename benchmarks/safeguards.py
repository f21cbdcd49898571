"""Are decoys as many as targets in every class of peptide, and how near do the bundled features come to the guard?

python -m benchmarks.safeguards [decoys] [guard]
"""

from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks.parts import run_parts
from benchmarks.real_runs import data_folder, identify, inputs_of, jurkat, quiet_context, real_runs
from metasearch.arrays import Array
from metasearch.chemistry.masses import I_AS_L, RESIDUE_MASS
from metasearch.model.proteins import Proteins
from metasearch.model.search_settings import SearchSettings
from metasearch.model.settings import Settings
from metasearch.notices import Notices, Notify
from metasearch.preparing.database.decoys import build_database
from metasearch.preparing.database.digestion import digest
from metasearch.preparing.database.entrapment import with_entrapment
from metasearch.preparing.database.mapping import find_all
from metasearch.preparing.fasta import read_fasta
from metasearch.rescoring.fairness import PoorMatches
from metasearch.simulation.run import Recipe, simulate
from metasearch.workflows.gather import settle_search_settings

SEEDS = (1, 2, 3)


def decoys() -> None:
    """Distinct decoys that are in no target protein, for each distinct target: by length and missed cleavages, and
    weighted by how often a peptide of another organism has their mass, which is their chance to be a candidate."""
    quiet, trypsin = Notices(quiet=True), SearchSettings().enzyme
    human, yeast, ecoli = (
        read_fasta([data_folder() / f"proteomes/{name}.fasta.gz"], quiet) for name in ("human", "yeast", "ecoli")
    )
    for name, targets, search in (
        ("E. coli", ecoli, {}),
        ("human", human, {}),
        ("human, chymotrypsin", human, {"enzyme": "chymotrypsin"}),
        ("human, semi-specific", human, {"specificity": "semi"}),
        ("human with entrapment", with_entrapment(human, trypsin, 1), {}),
    ):
        ratios = {}
        for length in 6, 7:
            settings = Settings.model_validate({"search": search | {"min_length": length, "max_length": length}})
            made = build_database(targets, settings, quiet).proteins.take(np.arange(len(targets)) + len(targets))
            sides = _distinct(made, settings.search, targets), _distinct(targets, settings.search)
            weights = _distinct(yeast, settings.search)["mass"].value_counts()
            ratio = sides[0]["missed"].value_counts() / sides[1]["missed"].value_counts()
            by_mass = sides[0]["mass"].map(weights).sum() / sides[1]["mass"].map(weights).sum()
            ratios[f"{length} residues"] = ratio.sort_index().to_dict() | {"by mass": by_mass}
        print(f"{name}, {len(targets.residues):,} residues", pd.DataFrame(ratios).T.round(3).to_string(), sep="\n")


def _distinct(proteins: Proteins, search: SearchSettings, absent_from: Proteins | None = None) -> pd.DataFrame:
    starts, length = digest(proteins, search)[0], search.min_length
    residues = I_AS_L[proteins.residues[starts[:, None] + np.arange(length)]]
    rows = np.unique((residues & 31) @ 32 ** np.arange(length), return_index=True)[1]
    if absent_from is not None:
        offsets = np.arange(len(rows) + 1) * length
        rows = np.delete(rows, find_all(absent_from.residues, residues[rows].ravel(), offsets)[0])
    sites = np.cumsum(search.enzyme.boundaries(proteins.residues, proteins.offsets))
    missed = sites[starts[rows] + length - 1] - sites[starts[rows]]
    return pd.DataFrame({"missed": missed, "mass": RESIDUE_MASS[residues[rows]].sum(axis=1).round(2)})


def guard() -> None:
    """The column nearest to its limit in any pass. The guard looks at no more rows than the simulated run gives it."""
    simulated = simulate(Recipe(spectra=30_000, proteins=6000, present_proteins=2000))
    cases = [(run.name, inputs_of(run), run.settings) for run in (*real_runs(), jurkat())]
    cases.append(("simulated", (simulated.spectra, simulated.proteins), real_runs()[0].settings))
    seen: list[tuple[float, float, str]] = []

    def record(poor: PoorMatches, plugin: str, columns: dict[str, Array], notify: Notify) -> dict[str, Array]:
        seen.extend((poor.difference(values) / poor.limit, poor.limit, name) for name, values in columns.items())
        return columns

    for name, (spectra, proteins), settings in cases:
        with patch.object(PoorMatches, "fair_columns", record):
            for seed in SEEDS:
                context = quiet_context(settings | {"engines": ["builtin"], "seed": seed})
                identify(spectra, proteins, settle_search_settings(spectra, proteins, context))
        share, limit, column = max(seen)
        print(f"{name}: of {len(seen):,} columns, {column} reaches {share:.0%} of its limit of {limit:.2f}", flush=True)
        seen.clear()


if __name__ == "__main__":
    run_parts(__doc__, decoys, guard)
