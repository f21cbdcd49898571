import pytest

from metasearch.errors import InputError
from metasearch.model.settings import DecoySettings, Settings
from metasearch.plugin import Proteins, SearchSettings
from metasearch.preparing.contaminants import (
    USUAL_PEPTIDES,
    is_usual_contaminant,
    lacking_contaminants,
    with_contaminants_added,
)
from metasearch.preparing.genes import gene_name


@pytest.mark.parametrize(
    ("header", "gene"),
    [
        ("sp|Q15019|SEPT2_HUMAN Septin-2 OS=Homo sapiens OX=9606 GN=SEPT2 PE=1 SV=1", "SEPT2"),
        ("sp|Q15019-2|SEPT2_HUMAN Isoform 2 of Septin-2 OS=Homo sapiens OX=9606 GN=SEPT2", "SEPT2"),
        ("tr|X1|X1_DROME Something OS=Drosophila melanogaster GN=l(2)k09022 beta PE=4 SV=1", "l(2)k09022 beta"),
        ("sp|P00761|TRYP_PIG Trypsin OS=Sus scrofa OX=9823 PE=1 SV=1", ""),
        ("ENSP01.1 pep chromosome:GRCh38:7:1:9:1 gene:ENSG01.1 gene_biotype:protein_coding gene_symbol:TP53 d", "TP53"),
        ("ENSP01.1 pep chromosome:GRCh38:7:1:9:1 gene:ENSG01.1 transcript:ENST01.1", "ENSG01.1"),
        ("ENSP01.2|ENST01.2|ENSG01.7|OTTHUMG01.4|-|OR4F5-201|OR4F5|326", "OR4F5"),
        ("lcl|NC_000913.3_prot_NP_414542.1_1 [gene=thrL] [locus_tag=b0001] [protein=leader peptide]", "thrL"),
        ("NP_000537.3 TP53 [organism=Homo sapiens] [GeneID=7157] [isoform=a]", "TP53"),
        ("NP_000537.3 cellular tumor antigen p53 isoform a [Homo sapiens]", ""),
    ],
)
def test_a_gene_is_read_where_the_header_states_it_and_never_guessed(header, gene):
    assert gene_name(*header.partition(" ")[::2]) == gene


def test_contaminants_are_known_by_tag_or_accession():
    marked = ["CON__P12345", "contam_sp|O43790|KRT86_HUMAN", "sp|Cont_Q1|X_Y", "CONTAMINANT_X", "sp|cRAP001|X"]
    marked += ["P02769|ALBU_BOVIN", "sp|ALBU_BOVIN|", "sp|P04264|K2C1_HUMAN", "P00761"]
    others = ["sp|Q01819|CON_DROME", "sp|P02768|ALBU_HUMAN", "sp|P05787|K2C8_HUMAN", "contig_12", "CONTEXT", "XP00761"]
    assert list(filter(is_usual_contaminant, marked + others)) == marked


def test_a_fasta_is_told_what_it_lacks():
    def said(*kinds, **search):
        sequences = ["MAAAK", *("".join(USUAL_PEPTIDES[kind].replace("[+15.9949]", "").split()) for kind in kinds)]
        notice = lacking_contaminants(Proteins.from_strings(["a", *kinds], sequences), SearchSettings(**search))
        return "trypsin" in notice, "keratins" in notice

    assert [said(), said("trypsin"), said("keratin")] == [(True, True), (False, True), (True, False)]
    assert said("trypsin", "keratin") == said("keratin", enzyme="glu-c") == (False, False)


def test_only_new_sequences_are_added_and_never_without_decoys():
    proteins = Proteins.from_strings(["a", "b"], ["ACDK", "EFGK"])
    listed = Proteins.from_strings(["x", "b", "c"], ["ACDK", "HILK", "MNPK"])
    assert with_contaminants_added(proteins, listed, Settings()).accessions.tolist() == ["a", "b", "CON__b", "c"]
    with pytest.raises(InputError, match="have no decoys"):
        with_contaminants_added(proteins, listed, Settings(decoys=DecoySettings(method="fasta")))
