"""How much ratio compression each rule for reporter ions removes."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.interference import write_with_interference
from benchmarks.real_runs import Inputs, data
from benchmarks.scratch import new_folder
from benchmarks.searches import search, seeds
from benchmarks.tables import Table


def reporter_ions() -> list[Table]:
    """Add interference to a yeast run in six ways, and give what each rule keeps of its PSMs and of their ratio."""
    raw_file, parts = data("extra/vendor/TMT_6plex_yeast.raw"), []
    true_ratio = _psms_with_ratio(raw_file)["ratio"].median()
    for seed in seeds(6):
        write_with_interference(path := new_folder() / "mixed.mzML", raw_file, np.random.default_rng(seed))
        parts.append(_psms_with_ratio(path))
    psms = pd.concat(parts)
    total = psms.filter(regex=r"^\d").sum(axis=1)
    kept_by_rule = {
        "none": total > 0,
        **{f"`min_purity` {limit}": psms["purity"] >= limit for limit in (0.3, 0.5, 0.7)},
        "0.5, and no other accepted peptide in the scan": ~psms["chimeric"] & (psms["purity"] >= 0.5),
        **{f"`min_fragment_share` {limit}": psms["fragment_share"] >= limit for limit in (0.3, 0.7)},
        "`min_intensity` at the lowest quarter": total >= total.quantile(0.25),
        "the defaults together": psms["quantified"],
    }
    rows = [
        [rule, f"{kept.mean():.0%}", f"{true_ratio - psms['ratio'][kept].mean():.2f}"]
        for rule, kept in kept_by_rule.items()
    ]
    return [Table(["rule", f"kept, of {len(psms):,} PSMs", f"mean log2 lost, of {true_ratio:.2f}"], rows)]


def _psms_with_ratio(spectra: Path) -> pd.DataFrame:
    """Return the accepted, labelled PSMs with the log2 ratio of the run's two strong channels to its two weak ones."""
    results = search(Inputs((spectra,), (data("proteomes/yeast.fasta.gz"),)))
    psms = results.quantities["reporters"].query("q_value <= 0.01 and left_out != 'unlabelled'")
    ratios = np.log2((psms["126"] + psms["131"]) / (psms["128"] + psms["129"]))
    return psms.assign(ratio=ratios).dropna(subset="ratio")
