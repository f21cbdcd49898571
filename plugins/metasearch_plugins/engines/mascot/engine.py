"""A Mascot server, over HTTP."""

from dataclasses import replace
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from pydantic import Field, model_validator

from metasearch.plugin import Engine, Hits, InputError, Installation, PluginSettings, Score, SearchJob, SearchSettings
from metasearch_plugins.engines.launching.activation import by_activation, ion_series
from metasearch_plugins.engines.launching.program import STAND_IN_REMARK, read_output
from metasearch_plugins.engines.launching.ranking import best_hits, no_hits
from metasearch_plugins.engines.launching.selenocysteine import selenocysteine_limitations, without_selenocysteine
from metasearch_plugins.engines.mascot.form import form_limitations, search_form
from metasearch_plugins.readers.results.mascot.dat import MascotDatReader

_IONSCORE = Score("ionscore")
SCORES = (
    Score("expect", "evalue"),
    _IONSCORE,
    Score("identity_threshold", "plain"),
    Score("homology_threshold", "plain"),
    Score("matched_ions"),
)
_ORIGIN = ("proteins", "is_decoy")


class Mascot(Engine):
    """A Mascot server that you name. It searches its own database and its own decoys."""

    name = "mascot"
    citation = (
        "Perkins, Pappin, Creasy and Cottrell, Probability-based protein identification by searching sequence "
        "databases using mass spectrometry data (1999)"
    )
    install_hint = "give `server` and `database` under [options.engine.mascot] in a profile"
    remark = STAND_IN_REMARK
    by_default = False
    own_database = True

    class Settings(PluginSettings):
        server: str = ""
        """Such as https://host/mascot."""
        database: str = ""
        email: str = ""
        """For a server that demands an address with each search."""
        taxonomy: str = "All entries"
        instrument: str = "Default"
        etd_instrument: str = "ETD-TRAP"
        """For ETD and ECD spectra. On a Mascot server the instrument decides the ion series."""
        ethcd_instrument: str = "CID+ETD"
        enzyme: str | None = None
        modifications: dict[str, str] = Field(default_factory=dict)
        """The server's name for each of ours that it does not know by the usual one."""
        silence: float = Field(600, gt=0)
        """Seconds that the server may say nothing for."""
        retries: int = Field(3, ge=0, le=10)
        pause: float = Field(2, ge=0)

        @model_validator(mode="after")
        def _names_a_server_and_no_secret(self) -> Self:
            parts = urlsplit(self.server)
            if "@" in self.server or parts.query:
                raise ValueError("`server` takes no login: set METASEARCH_MASCOT_USER and METASEARCH_MASCOT_PASSWORD")
            if self.server and not (parts.scheme in ("http", "https") and parts.hostname and self.database):
                raise ValueError("give `server` as http(s)://host/mascot, and the name of a `database` on it")
            return self

    def detect(self) -> Installation | None:
        """Contacts nothing."""
        return Installation("server", self.settings.server) if self.settings.server else None

    def limitations(self, search: SearchSettings) -> list[str]:
        self._form(without_selenocysteine(search))
        own = f"Mascot searches its own database {self.settings.database} and its own decoys, not the FASTA."
        return [own, *form_limitations(without_selenocysteine(search)), *selenocysteine_limitations(search, "Mascot")]

    def search(self, job: SearchJob) -> Hits:
        return by_activation(replace(job, search=without_selenocysteine(job.search)), self._search_one_kind)

    def _search_one_kind(self, job: SearchJob) -> Hits:
        table = read_output(MascotDatReader, self._fetch_result(job), "Mascot").table
        if table.empty:
            return best_hits(no_hits().assign(proteins="", is_decoy=False), SCORES, job, _IONSCORE, _ORIGIN)
        table = table.assign(spectrum=table["title"].astype("int64"), is_decoy=table.get("is_decoy", False))
        return best_hits(table, SCORES, job, _IONSCORE, _ORIGIN)

    def _fetch_result(self, job: SearchJob) -> Path:
        from metasearch_plugins.engines.mascot.client import MascotClient

        settings, reply = self.settings, job.folder / "mascot.dat"
        client = MascotClient(settings.server, reply, settings.silence, settings.retries, settings.pause, job.timeout)
        with client.session:
            client.log_in()
            client.download(client.submit(self._form(job.search), job.mgf()))
        return reply

    def _form(self, search: SearchSettings) -> dict[str, str]:
        settings = self.settings
        if not settings.server:
            raise InputError(f"no Mascot server is named: {self.install_hint}")
        instruments = {"by": settings.instrument, "cz": settings.etd_instrument, "bycz": settings.ethcd_instrument}
        where = {"DB": settings.database, "TAXONOMY": settings.taxonomy, "INSTRUMENT": instruments[ion_series(search)]}
        who = {"USERNAME": "metasearch", "USEREMAIL": settings.email, "COM": "metasearch"}
        return search_form(search, settings.modifications, settings.enzyme) | where | who
