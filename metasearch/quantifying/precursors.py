"""The precursor ions that an experiment identified, and the form of each in every channel of a SILAC or dimethyl
label."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from metasearch.chemistry.ions import ion_mz
from metasearch.chemistry.mass_labels import MassLabel
from metasearch.chemistry.naming import ModificationNames
from metasearch.chemistry.peptides import Peptides
from metasearch.model.results import Results

_OF_MATCHES = ["run", "peptide", "peptidoform", "charge", "protein_group", "retention_time", "score", "q_value"]


@dataclass(frozen=True)
class Precursors:
    """The ions to quantify. An ion is a peptidoform in its lightest channel, with a charge and a FAIMS voltage."""

    species: pd.DataFrame
    """A row for each ion in each channel, numbered ion * len(channels) + channel. The columns are peptide, peptidoform,
    lightest_form, charge, faims_voltage, protein_group, mz, and transferable: whether match between runs may
    transfer it, which needs an accepted peptide."""
    channels: tuple[str, ...]
    psm_times: dict[str, pd.DataFrame]
    """For each run, a table of its accepted PSMs, best first, with species, retention_time, score and q_value."""

    @classmethod
    def of(cls, results: Results, runs: Collection[str], label: MassLabel | None) -> "Precursors":
        matches, fdr = results.matches, results.settings.fdr
        usable = (
            (matches["q_value"] <= fdr) & ~matches["is_decoy"] & matches["run"].isin(runs) & (matches["charge"] > 0)
        )
        psms = matches.loc[usable & matches["retention_time"].notna(), _OF_MATCHES]
        psms = psms.assign(faims_voltage=matches.get("faims_voltage", 0.0))
        forms = channel_forms(psms, label, ModificationNames(results.modifications))
        psms = psms.join(forms[[0, "channel"]].rename(columns={0: "lightest_form"}), on="peptidoform", how="inner")
        ion = psms.groupby(["lightest_form", "charge", "faims_voltage"], sort=False).ngroup().to_numpy()
        ions, channels = psms.take(np.unique(ion, return_index=True)[1]), label.names if label else [""]
        species = ions.take(np.repeat(np.arange(len(ions)), len(channels))).reset_index(drop=True)
        species["peptidoform"] = pd.array(
            forms.loc[ions["peptidoform"], range(len(channels))].to_numpy().ravel(), "str"
        )
        accepted = results.peptides["peptide"][results.peptides["q_value"] <= fdr]
        species = species.assign(
            mz=ion_mz(Peptides.parse(species["peptidoform"]).masses(), species["charge"].to_numpy()),
            transferable=species["peptide"].isin(accepted),
        )
        seen = psms[["retention_time", "score", "q_value"]].assign(species=ion * len(channels) + psms["channel"])
        return cls(
            species.drop(columns=["run", "retention_time", "score", "q_value", "channel"]),
            tuple(channels),
            {run: own.reset_index(drop=True) for run, own in seen.groupby(psms["run"])},
        )


def channel_forms(psms: pd.DataFrame, label: MassLabel | None, names: ModificationNames) -> pd.DataFrame:
    """Return a table, indexed by peptidoform, of the form that each has in every channel of the label.

    The columns 0, 1 and so on have those forms, and `channel` is the number of the peptidoform's own channel.
    Peptidoforms that cannot be assigned to a single channel are left out.
    """
    distinct = psms.drop_duplicates("peptidoform")
    if label is None:
        return pd.DataFrame({0: distinct["peptidoform"].array, "channel": 0}, distinct["peptidoform"].array)
    rows = {}
    for form, sequence in zip(distinct["peptidoform"].tolist(), distinct["peptide"].tolist(), strict=True):
        if forms := label.in_each_channel(form, sequence, names):
            masses = Peptides.parse([form, *forms]).masses()
            rows[form] = [*forms, int(np.argmin(np.abs(masses[1:] - masses[0])))]
    table = pd.DataFrame(list(rows.values()), pd.Index(rows, dtype="str"), [*range(len(label.channels)), "channel"])
    return table.astype({"channel": "int64"})
