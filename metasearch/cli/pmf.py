"""`metasearch pmf`."""

import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from metasearch.cli import options


@options.with_flag_groups
def command(
    *,
    peaks: Annotated[list[Path], Argument(help="Peak lists, mzML or mzXML files, or folders of them.")],
    fasta: options.FastaOption,
    output: options.OutputOption = Path("metasearch-pmf"),
    overwrite: options.OverwriteOption = False,
    tolerance: Annotated[str | None, Option(metavar="WIDTH", help="Such as 100ppm or 0.1Da.  [default: 50ppm]")] = None,
    scorer: Annotated[str | None, Option(help="profound or pbsf.  [default: profound]")] = None,
    bagging: Annotated[bool | None, Option("--bagging/--no-bagging", help="Peak bagging.  [default: on]")] = None,
    exclude: Annotated[str | None, Option(metavar="A,B", help="Peaks to ignore: trypsin, keratin, or masses.")] = None,
    profile: options.ProfileFlags,
    digest: options.DigestFlags,
    jobs: options.JobsOption = None,
) -> None:
    """Identify the proteins in peptide mass fingerprints."""
    from metasearch.cli.console import print_table
    from metasearch.files.atomic import check_free
    from metasearch.notices import log
    from metasearch.workflows.context import RunContext
    from metasearch.workflows.pmf import identify_files

    own = {"tolerance": tolerance, "scorer": scorer, "bagging": bagging, "exclude": _excluded(exclude)}
    overrides = options.collect_overrides(profile, digest)
    overrides |= {f"pmf.{key}": value for key, value in own.items() if value is not None}
    context = RunContext.start(profile.profile, overrides, options.ResourceFlags(jobs).resources(), profile.plugin)
    check_free(output, overwrite)
    verdicts = identify_files(peaks, fasta, output, context, overwrite)
    print_table(list(verdicts), verdicts.to_numpy(object).tolist())
    log.info("The results are in %s; open report.html there.", output)


def _excluded(text: str | None) -> list[str] | None:
    """Split the value of `--exclude` into names and masses.

    A comma usually separates them, but is read as a decimal comma in `842,51` and in `842,5094; 2211,1040`.
    """
    if text is None:
        return None
    digits = r"\d+" if re.search(r"\d[;\s]", text.strip()) else r"\d\d?"
    return options.split_names(re.sub(rf"(?<![\d.])(\d{{3,4}}),({digits})(?![\d.])", r"\1.\2", text))
