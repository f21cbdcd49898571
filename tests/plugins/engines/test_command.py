import re
import shutil
from pathlib import Path

import pytest

from metasearch.plugin import InputError
from metasearch.workflows.context import RunContext
from tests.command_line import needs_program
from tests.pipeline import quiet_context
from tests.plugins.engines.jobs import found, make_job


@needs_program("comet-ms")
def test_the_manuals_profile_wraps_the_real_comet(tmp_path):
    manual = (Path(__file__).parents[3] / "docs/engines.md").read_text()
    (profile,) = (block for block in re.findall(r"```toml\n(.*?)```", manual, re.DOTALL) if '"command"' in block)
    (tmp_path / "wrapped.toml").write_text(profile)
    engine = RunContext.start(tmp_path / "wrapped.toml").create("engine", "my-comet")
    peptides = ["TVM[+15.9949]ENFVAFVDK", "YIC[+57.0215]DNQDTISSK", "LGEHNIDVLEGNEQFINAAK"]
    job = make_job(tmp_path / "job", peptides)
    assert engine.detect().location == shutil.which("comet-ms")
    assert "enzyme" in engine.limitations(job.search)[0]
    assert found(engine.search(job), peptides) == peptides


def test_a_misspelt_placeholder_is_named(tmp_path):
    options = {"arguments": ["true", "{{ spektra }}"], "output": "out.txt", "reader": "comet-text"}
    context = quiet_context({"options.engine.command": options})
    with pytest.raises(InputError, match="spektra"):
        context.create("engine", "command").limitations(context.settings.search)
