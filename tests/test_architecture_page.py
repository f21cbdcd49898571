import re
from pathlib import Path

PROJECT = Path(__file__).parent.parent


def test_each_function_on_the_way_of_a_spectrum_is_where_the_page_says():
    steps = re.findall(r"\| `(\w+)` \| `([\w/]+\.py)` \|", (PROJECT / "docs/architecture.md").read_text())
    assert len(steps) > 15
    assert not [name for name, path in steps if f"\ndef {name}(" not in (PROJECT / "metasearch" / path).read_text()]
