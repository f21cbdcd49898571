"""Formatting `--help`, with the flags in groups and their values named in plain words."""

import re
from typing import Any

from typer.core import TyperCommand

_FIRST = "Most runs need only these"
_OWN = "More options"
_NEEDED_MOST = {
    "run": "--fasta --output --design --profile --variable-mod --fdr",
    "audit": "--fasta --output --profile --variable-mod --repeats",
    "combine": "--fasta --spectra --decoy --output --fdr",
    "evaluate": "--fasta --known --output --profile --method",
    "pmf": "--fasta --output --tolerance --enzyme --exclude",
}
_GROUPS = {
    "The sample": "--contaminants --enzyme --missed-cleavages --fixed-mod --variable-mod",
    "The instrument": "--precursor-tol --fragment-tol --isotope-errors --activation",
    "The search": "--engines --passes --result --decoy",
    "Scoring and the error rate": "--fdr --combiner --learner --features --decoys --decoy-search --decoy-tag --seed",
    "Amounts": "--design --quantifier --transfer --normalise --isotope-impurities",
    "Output": "--output --write --overwrite",
    "Computing": "--jobs --memory --timeout --keep-going --cache-dir --no-cache --scheduler",
    "Settings and plugins": "--profile --set --plugin --help",
}
_TYPE = re.compile(r"\s+<[^<>]*>(\.\.\.)?$|\s+(TEXT|PATH|INTEGER|FLOAT)( RANGE)?$")
_RANGE = re.compile(r"(;\s+|\s+\[)[\d.<=]*x[<>]=?[\d.]+\]$")
_WIDEST_FLAG = 32


class GroupedHelp(TyperCommand):
    """A command whose help lists the most needed flags first and the others by topic, if it is in `_NEEDED_MOST`."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        first = _NEEDED_MOST.get(self.name or "", "").split()
        groups = (
            {_FIRST: first, _OWN: [], **{title: flags.split() for title, flags in _GROUPS.items()}} if first else {}
        )
        sections: dict[str, list[tuple[int, tuple[str, str]]]] = {title: [] for title in ("Arguments", *groups)}
        for parameter in self.get_params(ctx):
            if not (record := parameter.get_help_record(ctx)):
                continue
            flag = max(parameter.opts, key=len)
            if parameter.param_type_name == "argument":
                title, order = "Arguments", 0
            else:
                title = next((name for name, flags in groups.items() if flag in flags), _OWN if first else "Options")
                order = groups[title].index(flag) if flag in groups.get(title, ()) else 0
            sections.setdefault(title, []).append((order, _in_plain_words(flag, *record)))
        rows = {title: [row for _, row in sorted(found, key=lambda each: each[0])] for title, found in sections.items()}
        width = min(max(len(term) for section in rows.values() for term, _ in section), _WIDEST_FLAG)
        for title in filter(rows.get, rows):
            with formatter.section(title):
                formatter.write_dl([(term.ljust(width), text) for term, text in rows[title]], col_max=width)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [re.sub(r"[{}]|\[(?=\[)|(?<=\])\]", "", piece).upper() for piece in super().collect_usage_pieces(ctx)]


def _in_plain_words(flag: str, term: str, text: str) -> tuple[str, str]:
    kind = found[0].lower() if (found := _TYPE.search(term)) else None
    text = _RANGE.sub(lambda found: "]" if found[1].startswith(";") else "", text)
    if not flag.startswith("-"):
        return _TYPE.sub("", term).upper(), text
    if kind is None:
        return term, text
    is_folder = flag.endswith("-dir") or (flag == "--output" and "folder" in text.lower())
    word = "FOLDER" if is_folder else "FILE" if "path" in kind else "N" if re.search("int|float", kind) else "NAME"
    return _TYPE.sub(f" {word}", term), text
