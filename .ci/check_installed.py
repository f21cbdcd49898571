"""Check the result folders of a search from the wheel, and of one with the example plugin."""

import json
import sys
from pathlib import Path

plain, example = (json.loads(Path(folder, "summary.json").read_text()) for folder in sys.argv[1:])
assert set(plain["engines"]) == {"builtin", "sage"}, plain["engines"]
assert plain["counts"]["psms"] > 1000, plain["counts"]
assert not [notice for notice in plain["notices"] if "failed" in notice], plain["notices"]
assert Path(sys.argv[1], "report.html").is_file()
assert example["engines_at_5_percent"]["peak-count"]["psms"] > 0, example["engines"]
assert example["method"]["learner"] == "discriminant" and not example["method"]["fell_back_to"], example["method"]
assert "basic-residues" in example["method"]["features"], example["method"]
