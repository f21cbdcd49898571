"""A whole `metasearch pmf` run."""

import json
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from metasearch.errors import InputError
from metasearch.files.atomic import staged_folder
from metasearch.files.rounding import rounded
from metasearch.files.tsv import write_tsv
from metasearch.fingerprints.identify import Identifier
from metasearch.fingerprints.peak_lists import read_fingerprints
from metasearch.fingerprints.report import Spot, write_report
from metasearch.fingerprints.settings import PmfSettings, for_fingerprints
from metasearch.host.profiles import settings_to_toml
from metasearch.model.validation import validated
from metasearch.notices import log
from metasearch.preparing.database.decoys import targets_only
from metasearch.preparing.fasta import read_fasta
from metasearch.rescoring.folds import in_threads
from metasearch.version import __version__
from metasearch.workflows.context import RunContext

FORMAT_VERSION = 1
_COLUMNS = ["spectrum", "rank", "protein", "score", "p_value", "matched_peaks", "coverage", "component", "description"]


def identify_files(
    peaks: Sequence[Path], fasta: Sequence[Path], folder: Path, context: RunContext, overwrite: bool
) -> pd.DataFrame:
    """Write the result folder, and return each spectrum's verdict."""
    settings = validated(PmfSettings, context.settings.pmf, "pmf")
    search = for_fingerprints(context.settings.search)
    if search.specificity != "full":
        raise InputError("a fingerprint needs a fully specific enzyme: otherwise every protein fits every peak")
    if context.settings.decoys.method != "shuffle":
        context.notify("Fingerprints use wholly shuffled proteins as decoys, whatever decoys.method says.")
    scorer = context.create("scorer", settings.scorer)
    fingerprints = read_fingerprints(peaks, context.registry, context.notify)
    proteins = targets_only(read_fasta(fasta, context.notify), context.settings, context.notify)
    log.info("Searching %s peak lists against %s proteins.", f"{len(fingerprints):,}", f"{len(proteins):,}")
    identifier = Identifier.index(proteins, search, settings, scorer, context.settings.seed)
    found = in_threads(lambda each: identifier.identify(each.mz), fingerprints, context.resources.jobs)
    spots = [
        Spot(each, hits, [identifier.explain(hit) for hit in hits])
        for each, hits in zip(fingerprints, found, strict=True)
    ]

    rows, matches = [], []
    for spot in spots:
        for rank, (hit, (peptides, covered)) in enumerate(zip(spot.hits, spot.explanations, strict=True), 1):
            named = spot.fingerprint.name, rank, proteins.accessions[hit.protein]
            measured = hit.score, hit.p_value, len(hit.peaks), covered.mean()
            rows.append((*named, *measured, hit.component, proteins.descriptions[hit.protein]))
            matches.append(pd.DataFrame(dict(zip(_COLUMNS, named, strict=False)) | dict(peptides.items())))
    table = pd.DataFrame(rows, columns=_COLUMNS).astype({"component": "Int64"})
    components = table[table["component"].notna()]
    labels = [f"{row.protein} (p = {row.p_value:.2g})" for row in components.itertuples()]
    significant = components.assign(label=labels).groupby("spectrum")["label"].agg(", ".join)
    verdicts = pd.DataFrame(
        {"spectrum": [each.name for each in fingerprints], "peaks": [len(each.mz) for each in fingerprints]}
    )
    verdicts["found"] = [significant.get(name, "nothing significant") for name in verdicts["spectrum"]]

    resolved = context.changed(search=search, pmf=settings.model_dump(mode="json")).settings
    summary = {
        "format_version": FORMAT_VERSION,
        "spectra": len(fingerprints),
        "identified": len(significant),
        "notices": context.notify.messages,
        "versions": {"metasearch": __version__},
    }
    with staged_folder(folder, overwrite) as staged:
        write_tsv(rounded(table), staged / "pmf.tsv")
        write_tsv(pd.concat(matches) if matches else table[_COLUMNS[:3]], staged / "matched-peaks.tsv")
        (staged / "settings.toml").write_text(settings_to_toml(resolved), encoding="utf-8")
        (staged / "summary.json").write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
        write_report(staged / "report.html", identifier, spots, table, verdicts, context.notify.messages)
    return verdicts
