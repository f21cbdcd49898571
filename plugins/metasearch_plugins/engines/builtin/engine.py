"""The built-in engine as a plugin."""

from metasearch.plugin import Engine, Hits, InputError, Installation, SearchJob, SearchSettings
from metasearch_plugins.engines.builtin.forms import MAX_VARIABLE_MODS

_BYTES_PER_PEPTIDOFORM = 80


class Builtin(Engine):
    """Our own engine: a likelihood ratio over b and y ions, with an E-value."""

    name = "builtin"
    quick = True

    def detect(self) -> Installation:
        return Installation("0.1")

    def limitations(self, search: SearchSettings) -> list[str]:
        if len(search.variable_mods) > MAX_VARIABLE_MODS:
            raise InputError(
                f"the builtin engine takes at most {MAX_VARIABLE_MODS} variable modifications, not "
                f"{len(search.variable_mods)}. Give those of one mass together, as in Phospho@STY"
            )
        return []

    def memory_needed(self, peptidoforms: int, spectra: int) -> int:
        return 300_000_000 + _BYTES_PER_PEPTIDOFORM * peptidoforms + 5_000 * spectra

    def search(self, job: SearchJob) -> Hits:
        from metasearch_plugins.engines.builtin.searching import search

        self.limitations(job.search)
        return search(job)
