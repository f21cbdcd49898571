"""The command line of a benchmark whose parts take no options."""

import argparse
from collections.abc import Callable


def run_parts(description: str | None, *parts: Callable[[], None]) -> None:
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help="all by default")
    for name in parser.parse_args().parts or by_name:
        by_name[name]()
