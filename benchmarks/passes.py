"""What the later passes add, and the controls that check them. No settings, and `builtin` alone.

python -m benchmarks.passes [--seeds 3] [--runs A,B] [PART ...]
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import metasearch
from benchmarks import sage_wide
from benchmarks.real_runs import data_folder, identify, quiet_context
from metasearch.cli.options import split_names
from metasearch.model.proteins import Proteins
from metasearch.model.results import Results
from metasearch.model.spectra import Spectra
from metasearch.preparing.database.decoys import build_database
from metasearch.preparing.database.entrapment import with_entrapment
from metasearch.simulation.coisolation import overlaid
from metasearch.workflows.audit.estimate import estimate_by_part, estimate_by_pass, estimate_error
from metasearch.workflows.audit.trials import Trials, judge
from metasearch.workflows.context import RunContext
from metasearch.workflows.gather import search_database, settle_search_settings
from metasearch.workflows.runs import read_inputs
from metasearch_plugins.envelopes import envelopes

RATES = 0.01, 0.05
_HUMAN, _WHOLE = "proteomes/human.fasta.gz", "extra/human-whole.fasta.gz"
RUNS = {
    "jurkat-whole": ("extra/jurkat-hcd/spectra.mgf.gz", _WHOLE),
    "hek293-whole": ("runs/hek293-hcd/mzml/*", _WHOLE),
    "low-input-whole": ("extra/low-input/*", _WHOLE),
    "jurkat-hcd": ("extra/jurkat-hcd/spectra.mgf.gz", _HUMAN),
    "hek293-hcd": ("runs/hek293-hcd/spectra.mgf.gz", _HUMAN),
    "hek293-mzml": ("runs/hek293-hcd/mzml/*", _HUMAN),
    "low-input": ("extra/low-input/*", _HUMAN),
    "long-gradient": ("extra/long-gradient/*", _HUMAN),
    "modified": ("extra/modified/spectra.mgf.gz", "extra/human-extended.fasta.gz"),
    "human-tmt6": ("runs/human-tmt6/spectra.mgf.gz", _HUMAN),
    "ups2-qtof": ("runs/ups2-qtof/spectra.mgf.gz", _HUMAN),
    "ecoli-iontrap": ("runs/ecoli-iontrap/spectra.mgf.gz", "proteomes/ecoli.fasta.gz"),
    "yeast-iontrap": ("runs/yeast-iontrap/spectra.mgf.gz", "proteomes/yeast.fasta.gz"),
}
Row = dict[str, Any]


@dataclass(frozen=True)
class Trial:
    name: str
    spectra: Spectra
    proteins: Proteins
    context: RunContext

    def results(self, spectra: Spectra | None = None, **settings: Any) -> Results:
        return identify(spectra or self.spectra, self.proteins, self.context.changed(**settings))


@cache
def _settled(name: str) -> Trial:
    """The settings are inferred once, with the first seed."""
    context, (pattern, fasta) = quiet_context({"engines": ["builtin"]}), RUNS[name]
    spectra, proteins = read_inputs(sorted(data_folder().glob(pattern)), [data_folder() / fasta], context)
    return Trial(name, spectra, proteins, settle_search_settings(spectra, proteins, context))


def _trial(name: str, seed: int) -> Trial:
    return replace(_settled(name), context=_settled(name).context.changed(seed=seed))


@cache
def _default(name: str, seed: int) -> Results:
    return _trial(name, seed).results()


def _accepted(table: pd.DataFrame, rate: float) -> pd.DataFrame:
    return table[(table["q_value"] <= rate) & ~table["is_decoy"]]


def _counts(label: str, table: pd.DataFrame) -> Row:
    return {f"{label} {rate:.0%}": len(_accepted(table, rate)) for rate in RATES}


def _pairs(table: pd.DataFrame) -> set[tuple[str, str]]:
    return set(zip(table["spectrum_id"], table["peptide"].str.replace("I", "L"), strict=True))


def gain(name: str, seed: int) -> Iterator[Row]:
    """`odd` counts the peptides of every other protein of the FASTA: the half that nothing was tuned on."""
    trial = _trial(name, seed)
    for method, results in ("first pass", trial.results(passes=())), ("all passes", _default(name, seed)):
        odd = results.peptides["proteins"].str.split(";").str[0].isin(trial.proteins.accessions[1::2])
        later = [each for key, each in results.summary["passes"].items() if key != "first"]
        kinds = {key: sum(each[f"{key}_peptides"] for each in later) for key in ("new", "variant")}
        counts = _counts("peptides", results.peptides) | _counts("odd", results.peptides[odd])
        yield {"method": method} | counts | _counts("PSMs", results.matches) | kinds


def whole(name: str, seed: int) -> Iterator[Row]:
    """As the command runs it, with each file's own settings."""
    spectra, fasta = (sorted(data_folder().glob(each)) for each in RUNS[name])
    settings = {"engines": ["builtin"], "seed": seed}
    results = metasearch.search(spectra, fasta, settings=settings, resources=metasearch.Resources(cache=False))
    yield {"method": "metasearch"} | _counts("peptides", results.peptides) | _counts("groups", results.proteins)


def rival(name: str, seed: int) -> Iterator[Row]:
    trial = _trial(name, seed)
    database = build_database(trial.proteins, trial.context.settings, trial.context.notify)
    q = sage_wide.peptide_q_values(
        sage_wide.search_wide(trial.spectra, database, trial.context.resources.jobs).hits, seed
    )
    yield {"method": "Sage, wide + mokapot"} | {f"peptides {rate:.0%}": int(np.sum(q <= rate)) for rate in RATES}


def moved(name: str, seed: int) -> Iterator[Row]:
    """Precursors and their windows are moved by 8 to 200 m/z, so that little that is right can be found.

    With all of them moved `coisolated` does not run, so it is also tried on every other spectrum.
    """
    trial, rng = _trial(name, seed), np.random.default_rng(seed)
    table, usual = trial.spectra.table, _default(name, seed).matches
    steps = rng.uniform(8, 200, len(table)) * rng.choice([-1, 1], len(table))
    for label, every in ("all", 1), ("every other", 2):
        step = steps * (np.arange(len(table)) % every == 0)
        changed = table.assign(
            **{each: table[each] + step for each in ("precursor_mz", "isolation_low", "isolation_high")}
        )
        found, row = trial.results(replace(trial.spectra, table=changed)).matches, {"method": label}
        for rate in RATES:
            own = [each[each["spectrum_id"].isin(table["spectrum_id"][step != 0])] for each in (found, usual)]
            after, before = (_accepted(each, rate)["peptide"].nunique() for each in own)
            decoys = own[0]["peptide"][own[0]["is_decoy"] & (own[0]["q_value"] <= rate)].nunique()
            row |= {
                f"peptides {rate:.0%}": after,
                f"decoys {rate:.0%}": decoys,
                f"% as many, {rate:.0%}": 100 * after / before,
            }
        yield row


def mixed(name: str, seed: int) -> Iterator[Row]:
    """Half of the surely identified spectra are added, at 30% of the intensity, to one of the others within 1 m/z.

    A co-isolated match is wrong unless either spectrum alone gives it, at 20% FDR or better.
    """
    trial, alone = _trial(name, seed), _default(name, seed)
    sure = _accepted(alone.psms, 0.002).query("charge <= 3").drop_duplicates("peptide").sort_values("precursor_mz")
    sure = sure.assign(row=alone.candidates["spectrum"].to_numpy()[sure["candidate"]])
    hosts, guests = (sure.iloc[start::12][: len(sure) // 12].reset_index(drop=True) for start in (0, 3))
    near = (guests["precursor_mz"] - hosts["precursor_mz"]).between(0.03, 1.0)
    hosts, guests = hosts[near], guests[near]
    both = [trial.spectra.take(each["row"].to_numpy()) for each in (hosts, guests)]
    totals = [np.add.reduceat(each.intensity, each.offsets[:-1]) for each in both]
    scale = np.repeat(0.3 * totals[0] / totals[1], np.diff(both[1].offsets))
    mixtures = overlaid(both[0], np.arange(len(hosts)), replace(both[1], intensity=both[1].intensity * scale))
    results, host_of = trial.results(mixtures), dict(zip(guests["spectrum_id"], hosts["spectrum_id"], strict=True))
    known = alone.matches[alone.matches["q_value"] <= 0.2]
    known = _pairs(known.assign(spectrum_id=known["spectrum_id"].replace(host_of)))
    added = _pairs(guests.assign(spectrum_id=hosts["spectrum_id"]))
    for rate in RATES:
        found = _pairs(_accepted(results.matches, rate))
        measures = {
            "recall %": 100 * len(found & added) / len(added),
            "unconfirmed %": 100 * len(found - known) / len(found),
        }
        yield {"method": f"at {rate:.0%}", "pairs": len(added), "matches": len(found)} | measures


def ms1(name: str, seed: int) -> Iterator[Row]:
    """The feature ms1 is left out, or the model would have chosen the matches by their envelopes."""
    features = [each for each in _default(name, seed).summary["method"]["features"] if each != "ms1"]
    results = _trial(name, seed).results(features=tuple(features))
    table = results.coisolated
    rows = results.candidates["spectrum"].to_numpy()[table["candidate"]]
    seen = (
        envelopes(results.spectra, rows, table["precursor_mz"].to_numpy(), table["charge"].to_numpy())["isotopes"] >= 2
    )
    groups = {"accepted at 1%": ~table["is_decoy"] & (table["q_value"] <= 0.01), "all decoys": table["is_decoy"]}
    groups["decoys at 10%"] = table["is_decoy"] & (table["q_value"] <= 0.1)
    for label, own in groups.items():
        yield {"method": label, "matches": own.sum(), "with an envelope %": 100 * seen[own].mean()}


def answers(name: str, seed: int) -> Iterator[Row]:
    """Sequences against those that the data's authors gave: a near miss is no decoy's to show."""
    results = _default(name, seed)
    if name == "jurkat-hcd":
        given = pd.read_csv(data_folder() / "extra/jurkat-hcd/authors_hits.tsv", sep="\t")
    else:
        given = results.spectra.table.assign(peptide=results.spectra.table["title"].str.extract(r"^([A-Z]+)")[0])
    for label, own in _accepted(results.psms, 0.01).groupby("pass", sort=False):
        yield {"method": label, "PSMs": len(own), "same sequence %": 100 * len(_pairs(own) & _pairs(given)) / len(own)}


def entrapment(names: list[str], seeds: range) -> None:
    for name in names:
        trials = []
        for trial in (_trial(name, seed) for seed in seeds):
            settings = trial.context.settings
            entrapping = with_entrapment(trial.proteins, settings.search.enzyme, settings.seed)
            evidence = search_database(trial.spectra, entrapping, trial.context)
            trials.append(judge(evidence, trial.proteins, trial.context, groups=False))
        pooled = Trials.concatenate(trials)
        for table in estimate_error(pooled.counts), estimate_by_pass(pooled.by_pass), estimate_by_part(pooled.by_part):
            print(
                f"\n== entrapment, {name}\n{table[table['claimed_fdr'].isin(RATES)].round(4).to_string()}", flush=True
            )


_PARTS: dict[Callable[[str, int], Iterator[Row]], list[str]] = {
    whole: [name for name in RUNS if RUNS[name][1] == _WHOLE],
    gain: [name for name in RUNS if RUNS[name][1] != _WHOLE],
    rival: ["jurkat-hcd", "hek293-hcd", "low-input"],
    moved: ["jurkat-hcd", "hek293-hcd"],
    mixed: ["jurkat-hcd"],
    ms1: ["hek293-mzml", "low-input"],
    answers: ["jurkat-hcd", "modified"],
}


def main() -> None:
    by_name = {part.__name__: part for part in _PARTS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(by_name)}, entrapment; all by default")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--runs", type=split_names, help=f"some of {', '.join(RUNS)}")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    for name in arguments.parts or [*by_name, "entrapment"]:
        if name == "entrapment":
            entrapment(arguments.runs or _PARTS[whole], seeds)
            continue
        runs = [run for run in _PARTS[by_name[name]] if run in (arguments.runs or RUNS)]
        rows = [{"run": run} | row for run in runs for seed in seeds for row in by_name[name](run, seed)]
        means = pd.DataFrame(rows).groupby(["run", "method"], sort=False).mean()
        print(f"\n== {name}\n{means.round(1).to_string()}", flush=True)


if __name__ == "__main__":
    main()
