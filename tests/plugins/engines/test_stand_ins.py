"""OMSSA, SEQUEST and Mascot cannot be installed freely, so these tests use stand-ins."""

import sys
import threading
import time
from email import message_from_bytes
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs

import pytest

from metasearch.plugin import EngineError, InputError, SearchSettings
from metasearch_plugins.engines.mascot.engine import Mascot
from metasearch_plugins.engines.omssa.engine import Omssa
from metasearch_plugins.engines.sequest.engine import Sequest
from tests.command_line import metasearch, needs_program
from tests.plugins.engines.jobs import make_job

ANSWER = "TVM[+15.9949]ENFVAFVDK"
PASSWORD = "s3cret word"


@pytest.fixture
def job(tmp_path):
    return make_job(tmp_path / "job", ["QTALVELLK", ANSWER], missed_cleavages=1, isotope_errors=(0,))


def stand_in(engine, folder):
    program = folder / engine.programs[0]
    program.write_text(f"#!{sys.executable}\n{Path(__file__).with_name('stand_in_programs.py').read_text()}")
    program.chmod(0o755)
    return engine(engine.Settings(executable=str(program)))


@pytest.mark.parametrize("engine", [pytest.param(Omssa, marks=needs_program("makeblastdb")), Sequest])
def test_a_program_is_sent_the_settings_and_its_answer_is_read(engine, job, tmp_path):
    launcher = stand_in(engine, tmp_path)
    assert launcher.detect()
    assert launcher.search(job).table[["spectrum", "charge", "peptidoform"]].to_numpy().tolist() == [[1, 2, ANSWER]]
    with pytest.raises(EngineError, match="AssertionError"):
        launcher.search(make_job(tmp_path / "other", [ANSWER], missed_cleavages=3))


def test_electrons_choose_each_engines_ion_series():
    search = SearchSettings(activation="ETD")
    options = Omssa()._options(search)
    assert options[options.index("-i") + 1] == "2,5"
    assert "ion_series = 0 0 0 0.0 0.0 1.0 0.0 0.0 0.0 0.0 0.0 1.0" in Sequest()._parameter_file(search)
    assert "ion_series = 0 1 1 0.0 1.0 0.0 0.0 0.0 0.0 0.0 1.0 0.0" in Sequest()._parameter_file(SearchSettings())
    assert Mascot(Mascot.Settings(server="http://127.0.0.1/", database="d"))._form(search)["INSTRUMENT"] == "ETD-TRAP"


@pytest.mark.parametrize(
    "engine", [Omssa(), Sequest(), Mascot(Mascot.Settings(server="http://127.0.0.1/", database="d"))]
)
def test_an_engine_that_cannot_alkylate_selenocysteine_says_so(engine):
    said = engine.limitations(SearchSettings(fixed_mods=["Carbamidomethyl@C", "Carbamidomethyl@U"]))
    assert sum("Carbamidomethyl on selenocysteine" in each for each in said) == 1


def test_an_enzyme_that_omssa_lacks_is_refused():
    with pytest.raises(InputError, match="OMSSA has no elastase"):
        Omssa().limitations(SearchSettings(enzyme="elastase"))


def dat_file():
    summary = "qexp1=708.3474,2+\nqmatch1=100\nqplughole1=12.5\n"
    sections = {
        "parameters": "MASS=Monoisotopic\nFILE=spectra.mgf\nDECOY=1\n",
        "masses": "C=160.030649\nM=131.040485\ndelta1=15.994915,Oxidation (M)\n",
        "summary": summary,
        "decoy_summary": summary,
        "peptides": 'q1_p1=0,1414.6803,0.0,9,TVMENFVAFVDK,9,00010000000000,61.5,0001,0,0;"ALBU":0:1:12:1\n',
        "decoy_peptides": 'q1_p1=0,1414.6803,0.0,3,DVFAVFNEMVTK,9,00000000010000,8.5,0001,0,0;"ALBU":0:1:12:1\n',
        "query1": "title=1\nindex=1\nIons1=300.5:2,200.5:1\n",
    }
    parts = (f'--gc0\nContent-Type: application/x-Mascot; name="{name}"\n\n{text}' for name, text in sections.items())
    return f"MIME-Version: 1.0\nContent-Type: multipart/mixed; boundary=gc0\n\n{''.join(parts)}--gc0--\n"


class MascotStandIn(BaseHTTPRequestHandler):
    def do_POST(self):
        body, state = self.rfile.read(int(self.headers["Content-Length"])), self.server
        script = self.path.removeprefix("/mascot/cgi/")
        state.calls.append(script)
        if script == "login.pl":
            right = parse_qs(body.decode())["password"] == [PASSWORD]
            return self.answer("Logged in successfully" if right else f"invalid password {body}", cookie=right)
        if "MASCOT_SESSION=42" not in self.headers.get("Cookie", ""):
            return self.answer("Sorry, your search could not be performed [M00380]")
        if script == "nph-mascot.exe?1":
            form = message_from_bytes(f"Content-Type: {self.headers['Content-Type']}\n\n".encode() + body)
            state.form = {
                part.get_param("name", header="content-disposition"): part.get_payload() for part in form.get_payload()
            }
            time.sleep(state.delay)
            return self.answer('<a href="../cgi/master_results_2.pl?file=../data/20240101/F001.dat">done</a>')
        state.busy -= 1
        return self.answer("busy", 503) if state.busy >= 0 else self.answer(dat_file())

    def answer(self, text, status=200, cookie=False):
        self.send_response(status)
        if cookie:
            self.send_header("Set-Cookie", "MASCOT_SESSION=42; Path=/")
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("METASEARCH_MASCOT_USER", "lab")
    monkeypatch.setenv("METASEARCH_MASCOT_PASSWORD", PASSWORD)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), MascotStandIn) as running:
        running.calls, running.busy, running.delay = [], 0, 0
        running.url = f"http://127.0.0.1:{running.server_port}/mascot"
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running
        running.shutdown()


def mascot(server, **settings):
    return Mascot(Mascot.Settings(server=server.url, database="SwissProt", pause=0, **settings))


def test_mascot_logs_in_submits_and_downloads_targets_and_decoys(server, job):
    server.busy = 2
    table = mascot(server, email="core@example.org").search(job).table
    assert server.form["USEREMAIL"] == "core@example.org"
    assert table[["spectrum", "is_decoy"]].to_numpy().tolist() == [[1, False], [1, True]]
    assert table["peptidoform"][0] == ANSWER
    wanted = {"DB": "SwissProt", "CLE": "Trypsin", "PFA": "1", "TOL": "20", "TOLU": "ppm", "DECOY": "1"}
    assert server.form.items() >= (wanted | {"MODS": "Carbamidomethyl (C)", "IT_MODS": "Oxidation (M)"}).items()
    assert server.form["FILE"].count("BEGIN IONS") == 2


def test_mascot_retries_are_bounded(server, job):
    server.busy = 99
    with pytest.raises(EngineError, match="try 2 of 2"):
        mascot(server, retries=1).search(job)
    assert server.calls.count("export_dat_2.pl") == 2


def test_a_silent_mascot_times_out_and_the_search_is_not_sent_twice(server, job):
    server.delay = 1.5
    with pytest.raises(EngineError, match="silent"):
        mascot(server, silence=0.5).search(job)
    assert server.calls.count("nph-mascot.exe?1") == 1


def test_a_refused_login_does_not_repeat_the_password(server, job, monkeypatch):
    monkeypatch.setenv("METASEARCH_MASCOT_PASSWORD", "wrongword")
    with pytest.raises(EngineError, match="login was refused") as refusal:
        mascot(server).search(job)
    assert "wrongword" not in str(refusal.value)


def test_a_run_with_mascot_keeps_the_password_out_of_everything(server, job, tmp_path):
    options = [
        "--set",
        f"options.engine.mascot.server={server.url}",
        "--set",
        "options.engine.mascot.database=SwissProt",
    ]
    options += ["--fasta", job.fasta(), "--precursor-tol", "20ppm", "--fragment-tol", "0.02Da"]
    done = metasearch("run", job.mgf(), *options, "--engines", "mascot", "-o", tmp_path / "out")
    assert ANSWER in (tmp_path / "out/psms.tsv").read_text()
    assert PASSWORD not in done.stdout + done.stderr
    assert not any(PASSWORD.encode() in file.read_bytes() for file in (tmp_path / "out").rglob("*.*"))
    mixed = metasearch("run", job.mgf(), *options, "--engines", "mascot,builtin", "-o", tmp_path / "mixed", status=2)
    assert "cannot go beside the other engines" in mixed.stderr


def test_doctor_says_what_is_found_and_what_is_tested_only_against_a_stand_in():
    shown = metasearch("doctor").stdout
    assert shown.count("only against a stand-in") == 3
    assert any(line.split()[:2] == ["sage", "found"] for line in shown.splitlines())
    assert "omssacl" in shown
