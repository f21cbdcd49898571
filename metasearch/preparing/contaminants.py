"""Contaminant proteins: recognising them, adding them to the database, and noticing a FASTA that lacks them."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from metasearch.chemistry.peptides import Peptides
from metasearch.errors import InputError
from metasearch.model.proteins import Proteins
from metasearch.model.search_settings import SearchSettings
from metasearch.model.settings import Settings
from metasearch.notices import Notices, Notify
from metasearch.preparing.database.decoys import targets_only
from metasearch.preparing.database.mapping import locate
from metasearch.preparing.fasta import read_fasta

USUAL_PEPTIDES = {
    # Autolysis of porcine and bovine trypsin.
    "trypsin": """VATVSLPR LSSPATLNSR LGEHNIDVLEGNEQFINAAK IITHPNFNGNTLDNDIMLIK IITHPNFNGNTLDNDIM[+15.9949]LIK
        SAASLNSR LGEDNINVVEGNEQFISASK SIVHPSYNSNTLNNDIMLIK""",
    # The strongest peptides of human keratins 1, 9 and 10.
    "keratin": """YEELQITAGR LALDLEIATYR SLDLDSIIAEVK SLNNQFASFIDK WELLQQVDTSTR FLEQQNQVLQTK THNLEPYFESFINNLR
        GGGGGGYGSGGSSYGSGGGSYGSGGGGGGGR TLLDIDNTR GGSGGSYGGGGSGGGYGGGSGSR GGGGSFGYSYGGGSGGGFSASSLGGGFGGGSR
        LENEIQTYR SQYEQLAEQNR ALEESNYELEGK GSLGGGFSSGGFSGGSFSR""",
}
_EXPECTED = {
    "trypsin": ("trypsin", ("P00761", "P00760"), 2),
    "keratin": ("the keratins of human skin", ("P04264", "P13645"), 8),
}
"""The contaminants that a FASTA should have. Each has its name in the notice, its accessions, and how many of its
`USUAL_PEPTIDES` must be found. One is not enough: other proteins, and other species' keratins, share some."""

# The tags with which MaxQuant, FragPipe, Frankenfield's library, OpenMS and cRAP mark contaminants. A UniProt entry
# name such as CON_DROME is not a tag.
_TAG = re.compile(r"(?i)^(?:[a-z]{2}\|)?(?:con__|con_|cont_|contam_|contaminant[_:-]|crap[-_:|\d])|_contaminant$")
_BY_SOURCE = {
    "proteases": """P00761 TRYP_PIG P00760 TRY1_BOVIN Q29463 TRY2_BOVIN P00766 CTRA_BOVIN P00767 CTRB_BOVIN Q7M135
        LYSC_LYSEN P15636 API_ACHLY P0C1U8 SSPA_STAAU P00791 PEPA_PIG""",
    "serum and milk": """P02769 ALBU_BOVIN P12763 FETUA_BOVIN P02662 CASA1_BOVIN CAS1_BOVIN P02663 CASA2_BOVIN
        CAS2_BOVIN P02666 CASB_BOVIN P02668 CASK_BOVIN P02754 LACB_BOVIN""",
    "beads and gloves": "P22629 SAV_STRAV P15252 REF_HEVBR O82803 SRPP_HEVBR",
    # The keratins of cultured cells, such as 8 and 18, belong to the sample.
    "skin": """P04264 K2C1_HUMAN P35908 K22E_HUMAN P13647 K2C5_HUMAN P02538 K2C6A_HUMAN P04259 K2C6B_HUMAN P35527
        K1C9_HUMAN P13645 K1C10_HUMAN P02533 K1C14_HUMAN P08779 K1C16_HUMAN""",
}
_USUAL = frozenset(name for names in _BY_SOURCE.values() for name in names.split())


def is_usual_contaminant(accession: str) -> bool:
    """Return whether the accession has a contaminant tag, or a common contaminant's UniProt accession or entry name."""
    return bool(_TAG.search(accession)) or not _USUAL.isdisjoint(re.split(r"[|#.-]", accession))


def read_contaminants(settings: Settings, notify: Notify) -> Proteins:
    if not settings.contaminants:
        return Proteins.from_strings([], [])
    listed = read_fasta((Path(name).expanduser() for name in settings.contaminants), notify)
    return targets_only(listed, settings, Notices(quiet=True))


def with_contaminants_added(proteins: Proteins, contaminants: Proteins, settings: Settings) -> Proteins:
    """Return the proteins followed by those contaminants whose sequences are not among them yet.

    A contaminant whose accession is already in use gets the prefix CON__.
    """
    if not len(contaminants):
        return proteins
    new = contaminants.take(np.flatnonzero(~contaminants.sequences().isin(proteins.sequences())))
    if len(new) and settings.decoys.method == "fasta":
        raise InputError(
            f"{len(new):,} contaminants, such as {new.accessions[0]}, are not in the FASTA and so have no decoys "
            "there. Leave out `--decoys fasta` to have decoys made"
        )
    taken = set(proteins.accessions)
    names = np.array(["CON__" * (name in taken) + name for name in new.accessions], object)
    return Proteins.concatenate([proteins, replace(new, accessions=names)])


def lacking_contaminants(proteins: Proteins, search: SearchSettings) -> str:
    """Return a notice that the FASTA lacks trypsin or the keratins, or "" if it has those that are expected.

    They are recognised by their accessions or by their peptides.
    """
    uses_trypsin = "trypsin" in re.split("[/+]", search.enzyme.name) and search.specificity != "none"
    fields = {field for accession in proteins.accessions for field in re.split(r"[|_]", accession)}
    lacking = [
        name
        for key, (name, accessions, fewest) in _EXPECTED.items()
        if (uses_trypsin or key != "trypsin")
        and fields.isdisjoint(accessions)
        and len(np.unique(locate(Peptides.parse(USUAL_PEPTIDES[key].split()), proteins).peptide)) < fewest
    ]
    if not lacking:
        return ""
    return (
        f"The FASTA lacks {' and '.join(lacking)}, which most samples hold. Their spectra stay unexplained, or match "
        "other proteins. Add a list such as cRAP with --contaminants."
    )
