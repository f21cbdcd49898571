"""`metasearch evaluate`."""

import re
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from metasearch.cli import options
from metasearch.errors import InputError

if TYPE_CHECKING:
    from metasearch.evaluating.methods import Method
    from metasearch.host.registry import Registry

PAPERS_METHODS = ("vote", "supervised", "peparml", "adtree", "mumal", "peptideprophet")
PAPERS_VARIANTS = (
    "vote order=decoy-hits",
    "peparml split=none",
    "peparml start=best-protein",
    "peparml start=@known",
    "adtree without=protein-evidence",
    "adtree without=protein-evidence with=protein-evidence-published",
    "mumal learner=thresholds",
    "mumal learner=svm",
    "mude",
)
_SPEC = '"COMBINER [KEY=VALUE]..."'


@options.with_flag_groups
def command(
    *,
    spectra: options.SpectraArgument,
    fasta: options.FastaOption,
    known: Annotated[
        Path, Option(help="The sample's proteins and contaminants: a FASTA file or a list of accessions.")
    ],
    output: options.OutputOption = Path("metasearch-evaluation"),
    overwrite: options.OverwriteOption = False,
    method: Annotated[
        list[str] | None,
        Option(metavar=_SPEC, help="Repeatable; run on every subset of engines.  [default: the papers']"),
    ] = None,
    variant: Annotated[list[str] | None, Option(metavar=_SPEC, help="The same, run on all the engines only.")] = None,
    trials: Annotated[int, Option(min=1, max=1000, help="Times to train each method on all the engines.")] = 5,
    subset_trials: Annotated[int, Option(min=0, max=1000, help="The same for each subset; 0 skips them.")] = 1,
    judged_ranks: Annotated[int, Option(min=1, help="Judge the targets that some engine ranks this high.")] = 1,
    profile: options.ProfileFlags,
    tolerances: options.ToleranceFlags,
    digest: options.DigestFlags,
    engines: options.EngineFlags,
    resources: options.ResourceFlags,
) -> None:
    """Compare engines, voting and the published methods on a sample of known proteins."""
    from metasearch.cli.console import print_table
    from metasearch.evaluating.comparison import Design
    from metasearch.evaluating.outputs import save_comparison
    from metasearch.evaluating.overview import overview
    from metasearch.files.atomic import check_free
    from metasearch.notices import log
    from metasearch.preparing.known_proteins import read_accessions
    from metasearch.workflows.context import RunContext
    from metasearch.workflows.evaluate import evaluate_files

    overrides = options.collect_overrides(profile, tolerances, digest, engines)
    context = RunContext.start(profile.profile, overrides, resources.resources(), profile.plugin)
    check_free(output, overwrite)
    if not method and not variant:
        method, variant = [*PAPERS_METHODS, context.settings.combiner], list(PAPERS_VARIANTS)
    methods: dict[str, Method] = {}
    for texts, on_subsets in (method, True), (variant, False):
        for parsed in (parse_method(text, on_subsets, context.registry) for text in texts or ()):
            methods.setdefault(parsed.label, parsed)
    design = Design(
        methods=list(methods.values()),
        known=read_accessions(known),
        trials=trials,
        subset_trials=subset_trials,
        judged_ranks=judged_ranks,
    )
    comparison, settings = evaluate_files(spectra, fasta, design, context)
    save_comparison(comparison, output, settings, context.notify.messages, overwrite)
    table = overview(comparison)
    print_table(list(table), table.round(3).to_numpy(object).tolist(), "Medians over the trials; rates are at 10% FDR")
    log.info("The comparison is in %s; open evaluation.html there.", output)


def parse_method(text: str, on_subsets: bool, registry: "Registry | None" = None) -> "Method":
    from metasearch.evaluating.methods import Method
    from metasearch.host.plugin_names import registered_name

    try:
        combiner, *changes = _words(text)
    except ValueError:
        raise InputError(f"a method is written {_SPEC}, not '{text}'") from None
    if loose := [change for change in changes if not change.partition("=")[0] or "=" not in change]:
        raise InputError(f"in the method '{text}', '{loose[0]}' is not KEY=VALUE")
    combiner = registered_name("combiner", combiner, registry) if registry else combiner
    values = options.collect_overrides(options.ProfileFlags(set_=changes))
    return Method(" ".join([combiner, *changes]), combiner, values, on_subsets)


def _words(text: str) -> list[str]:
    """As a shell splits them, except that a backslash escapes only a space: Windows paths are full of them."""
    words = shlex.shlex(re.sub(r"""("[^"]*"|'[^']*')|\\ """, lambda found: found[1] or '" "', text), posix=True)
    words.whitespace_split, words.commenters, words.escape = True, "", ""
    return list(words)
