"""The built-in engine as a plugin."""

import zlib
from pathlib import Path

from metasearch.plugin import Engine, Hits, InputError, Installation, SearchJob, SearchSettings, SearchSize
from metasearch_plugins.engines.builtin.forms import MAX_VARIABLE_MODS
from metasearch_plugins.engines.builtin.index_reuse import is_worth_keeping

_BYTES_PER_PEPTIDE, _BYTES_PER_PEPTIDOFORM = 9, 60


class Builtin(Engine):
    """Our own engine: a likelihood ratio over b and y, or c and z, ions, with an E-value."""

    name = "builtin"
    quick = True

    def detect(self) -> Installation:
        return Installation(f"0.2+{zlib.crc32(Path(__file__).with_name('weights.json').read_bytes()):08x}")

    def limitations(self, search: SearchSettings) -> list[str]:
        if len(search.variable_mods) > MAX_VARIABLE_MODS:
            raise InputError(
                f"the builtin engine takes at most {MAX_VARIABLE_MODS} variable modifications, not "
                f"{len(search.variable_mods)}. Give those of one mass together, as in Phospho@STY"
            )
        return []

    def memory_for(self, size: SearchSize) -> int:
        indexed = size.peptidoforms if is_worth_keeping(size.peptidoforms, size.matching) else size.matching
        return 60_000_000 + _BYTES_PER_PEPTIDE * size.peptides + _BYTES_PER_PEPTIDOFORM * indexed + 3_000 * size.spectra

    def search(self, job: SearchJob) -> Hits:
        from metasearch_plugins.engines.builtin.searching import search

        self.limitations(job.search)
        return search(job)
