"""Made-up hits of three engines on a mixture of known proteins, so that combiners are tested without a search."""

import functools

import numpy as np
import pandas as pd

from metasearch.chemistry.masses import PROTON
from metasearch.chemistry.peptides import Peptides
from metasearch.model.evidence import Evidence
from metasearch.model.hits import Hits, Score
from metasearch.model.proteins import Proteins
from metasearch.model.resources import Resources
from metasearch.model.spectra import Spectra
from metasearch.preparing.database.decoys import build_database
from metasearch.preparing.database.digestion import digest
from metasearch.workflows.context import RunContext
from metasearch_plugins.features.hydrophobicity import hydrophobicity
from tests.pipeline import rescore

PRESENT = 12
ACCESSIONS = [f"sp|P{number:05}|PROT{number}_{'YEAST' if number % 4 else 'HUMAN'}" for number in range(200)]
KNOWN = tuple(ACCESSIONS[:PRESENT])
SCORES = {
    "comet": (Score("xcorr"), Score("spscore"), Score("sprank", "lower"), Score("ions_matched"), Score("ions_total")),
    "tandem": (Score("expect", "evalue"), Score("hyperscore")),
    "sage": (Score("hyperscore"), Score("matched_peaks")),
}
_SEARCH = {"search.min_length": 7, "search.precursor_tol": "3Da", "search.fixed_mods": [], "search.missed_cleavages": 1}
_RIVALS, _KEPT = 6, 2


def context_for(combiner, options=None, **overrides):
    settings = {f"options.combiner.{combiner}.{key}": value for key, value in (options or {}).items()}
    chosen = _SEARCH | {"combiner": combiner, "fdr": 0.05, "passes": []} | settings | overrides
    return RunContext.start(overrides=chosen, resources=Resources(jobs=1))


def run(combiner, options=None, *, evidence=None, **overrides):
    return rescore(evidence or mixture(), context_for(combiner, options, **overrides))


def right_and_wrong(results, fdr=0.05):
    """Accepted PSMs, by the truth that `mixture` leaves in each spectrum's title."""
    psms = results.psms[(results.psms["q_value"] <= fdr) & ~results.psms["is_decoy"]]
    truth = results.spectra.table.set_index("spectrum_id")["title"][psms["spectrum_id"]]
    right = int((truth.to_numpy() == psms["peptide"].to_numpy()).sum())
    return right, len(psms) - right


@functools.cache
def mixture(seed=0, spare=False, share_right=0.5, count=900, first_abundance=1):
    """The proteins are always the same. Each score is a right match's quality plus its own noise."""
    letters = np.random.default_rng(0).choice(list("ADEFGHKLNPQRSTVWY"), (len(ACCESSIONS), 300))
    settings = context_for("decoy-guided").settings
    database = build_database(Proteins.from_strings(ACCESSIONS, map("".join, letters)), settings, print, spare)
    starts, lengths = digest(database.proteins, settings.search)
    text = database.proteins.residues.tobytes().decode()
    sequences = np.array(
        [text[start : start + int(length)] for start, length in zip(starts, lengths, strict=True)], object
    )
    peptides = Peptides.parse(sequences)
    masses = peptides.masses()
    by_mass = np.argsort(masses, kind="stable")

    rng = np.random.default_rng(seed + 1)
    present = np.flatnonzero((starts < PRESENT * 300) & (masses < 2500))
    source = rng.choice(np.repeat(present, np.where(starts[present] < 300, first_abundance, 1)), count)
    is_real = rng.random(count) < share_right
    observed = masses[source] + np.where(is_real, rng.normal(0, 0.3, count), rng.uniform(20, 200, count))
    low, high = (np.searchsorted(masses[by_mass], observed + step)[:, None] for step in (-2.9, 2.9))
    options = by_mass[rng.integers(low, np.maximum(high, low + 1), (count, _RIVALS))]
    options[is_real, 0] = source[is_real]
    quality = rng.normal(0, 0.4, options.shape)
    quality[is_real, 0] += rng.gamma(5, 0.55, is_real.sum())
    charge = rng.choice([2, 3], count)
    eluted = 20 * hydrophobicity(peptides)[source] + rng.normal(0, 40, count)
    table = {
        "run": f"run{seed}",
        "spectrum_id": [str(number) for number in range(count)],
        "title": np.where(is_real, sequences[source], ""),
        "precursor_mz": observed / charge + PROTON,
        "charges": 1 << charge,
        "retention_time": 1000 + np.where(is_real, eluted, rng.permutation(eluted)),
    }
    hits = {name: _hits(scores, sequences[options], quality, charge, rng) for name, scores in SCORES.items()}
    return Evidence(spectra=Spectra.build(pd.DataFrame(table)), hits=hits, database=database, search=settings.search)


def _hits(scores, options, quality, charge, rng):
    spectrum = np.repeat(np.arange(len(options)), _RIVALS)
    table = pd.DataFrame({"spectrum": spectrum, "charge": charge[spectrum], "peptidoform": options.ravel()})
    for score in scores:
        value = np.maximum(4 + quality.ravel() + rng.normal(0, 0.9, len(table)), 0.1)
        table[score.name] = {"evalue": 10**-value, "lower": np.ceil(200 / 2**value)}.get(score.kind, value)
    if "ions_total" in table:
        table["ions_total"] = 20.0
    table = table.drop_duplicates(["spectrum", "peptidoform"])
    main = pd.Series(scores[0].oriented(table[scores[0].name].to_numpy()), table.index)
    table["rank"] = main.groupby(table["spectrum"]).rank(method="first", ascending=False).astype(int)
    return Hits(table[table["rank"] <= _KEPT].reset_index(drop=True), scores)
