import sys

from metasearch.scheduling.source_files import source_files
from metasearch_plugins.engines.builtin.engine import Builtin
from metasearch_plugins.engines.comet.engine import Comet


def test_an_engine_depends_on_what_it_imports_and_on_no_other_engine():
    comet, builtin = ({"/".join(path.parts[-2:]) for path in source_files(each)} for each in (Comet, Builtin))
    assert {"comet/parameters.py", "launching/program.py", "results/comet_text.py"} <= comet
    assert not [name for name in comet if name.startswith(("builtin/", "sage/", "tandem/"))]
    assert not [name for name in builtin if name.startswith(("comet/", "launching/"))]


def test_relative_and_late_imports_and_named_data_are_followed(tmp_path, monkeypatch):
    files = {
        "__init__.py": "",
        "one/__init__.py": "",
        "one/engine.py": "class One:\n    def search(self):\n        from ..shared import (\n  a,  # why\n  b as c)\n",
        "one/weights.npz": "",
        "shared/__init__.py": "",
        "shared/a.py": "import os, lab_engines.deep\nMODEL = 'prior.json'",
        "shared/b.py": "",
        "shared/prior.json": "",
        "deep.py": "",
    }
    for name, text in (files | {"shared/unused.py": "", "shared/other.json": "", "two.py": ""}).items():
        (tmp_path / "lab_engines" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "lab_engines" / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    __import__("lab_engines.one.engine")
    found = source_files(sys.modules["lab_engines.one.engine"].One)
    names = {path.relative_to(tmp_path / "lab_engines").as_posix() for path in found}
    assert names == files.keys() - {"__init__.py", "shared/__init__.py"}
