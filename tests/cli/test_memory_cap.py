import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")

CAPPED = """
import os, resource, threading, time
from metasearch.cli.console import run_and_exit
resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))
threading.stack_size(2 * 10**9)
run_and_exit(lambda: {})
"""


@pytest.mark.parametrize("failure", ["os.abort()", "bytearray(10**9)", "threading.Thread().start()"])
def test_each_way_of_running_out_of_address_space_is_called_that(failure):
    done = subprocess.run([sys.executable, "-c", CAPPED.format(failure)], capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert done.stderr.startswith("error: out of memory: ulimit -v allows 1.0 GB")
