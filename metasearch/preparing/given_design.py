"""The user's design file, on its way from being read to being recorded in the results."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from metasearch.chemistry.mass_labels import MassLabel
from metasearch.model.search_settings import SearchSettings
from metasearch.notices import Notify
from metasearch.preparing.design import fitted_to_runs, with_channels_of_runs
from metasearch.preparing.design_files import read_design


@dataclass(frozen=True)
class GivenDesign:
    path: Path = Path()
    table: pd.DataFrame | None = None
    """None if the user gave no design."""

    @classmethod
    def read(cls, file: str, notify: Notify) -> "GivenDesign":
        path = Path(file).expanduser()
        return cls(path, read_design(path, notify)) if file else cls()

    def fitted_to(self, files: Mapping[str, str], left_out: Collection[str] = ()) -> "GivenDesign":
        """The design with its rows matched to runs. `files` has each run's path, and `left_out` the damaged files,
        which the design may list too."""
        if self.table is None:
            return self
        lost = {file: file for file in left_out}
        return replace(self, table=fitted_to_runs(self.table, self.path, {**files, **lost}, optional=lost))

    def summary(self, searches: Mapping[str, SearchSettings]) -> dict[str, object]:
        """The entries that summary.json gets from it, given each run's search settings."""
        channels = {run: label.names for run, search in searches.items() if (label := label_of(search))}
        if self.table is None:
            return {"channels": channels}
        design = with_channels_of_runs(self.table, self.path, channels)
        return {"channels": channels, "design": design.to_dict("records")}


def label_of(search: SearchSettings) -> MassLabel | None:
    """The SILAC or dimethyl label among the search's modifications, if there is one."""
    return MassLabel.among(search.fixed_mods, search.variable_mods)
