"""The files are written here, after the columns and spellings of MaxQuant 1.5 to 2.6 and of the mzTab specification."""

import pytest

from metasearch.plugin import PROTON, InputError, Peptides
from tests.plugins.readers.choosing import forms, read_text

MSMS_COLUMNS = (
    "Raw file\tScan number\tModifications\tModified sequence\tProteins\tCharge\tType\tm/z\tSimple mass error [ppm]\t"
    "Retention time\tPEP\tScore\tReverse\tProtein group IDs"
)
MODIFIED = [
    ("Unmodified", "_ACDEFGHK_", "AC[+57.0215]DEFGHK"),
    ("Unmodified", "_LCCSTPQR_", "LC[+57.0215]C[+57.0215]STPQR"),
    ("Unmodified", "_VVNMPLYWR_", "VVNMPLYWR"),
    ("Oxidation (M)", "_AAM(Oxidation (M))DEK_", "AAM[+15.9949]DEK"),
    ("Acetyl (Protein N-term),2 Oxidation (M)", "_(ac)M(ox)AM(ox)EK_", "[+42.0106]-M[+15.9949]AM[+15.9949]EK"),
    ("Acetyl (Protein N-term)", "_(Acetyl (Protein N-term))SAMPLER_", "[+42.0106]-SAMPLER"),
    ("Gln->pyro-Glu,GlyGly (K)", "_(gl)QAK(gl)DER_", "Q[-17.0265]AK[+114.0429]DER"),
    ("Phospho (STY)", "_PRpSGTVELK_", "PRS[+79.9663]GTVELK"),
    ("Deamidation (NQ)", "_AAN(de)GEK_", "AAN[+0.9840]GEK"),
    ("Our probe (W)", "_AAW(Our probe (W))GEK_", "AAW[+123.4567]GEK"),
]


def mz_of(form, charge=2):
    return Peptides.parse([form]).masses()[0] / charge + PROTON


def msms_row(scan, listed, written, form, kind="MULTI-MSMS", decoy=False, error=2.0):
    proteins, flag = ("", "+") if decoy else ("P1;P2", "")
    return (
        f"a.1\t{scan}\t{listed}\t{written}\t{proteins}\t2\t{kind}\t{mz_of(form):.5f}\t{error}\t1.5\t0.01\t80\t{flag}\t7"
    )


def msms(*rows, columns=MSMS_COLUMNS):
    return "\n".join([columns, *rows]) + "\n"


def test_maxquant_modifications_are_read_in_each_spelling_and_fixed_ones_deduced(tmp_path):
    result = read_text(tmp_path, msms(*(msms_row(scan, *each) for scan, each in enumerate(MODIFIED))))
    assert forms(result) == [form for _, _, form in MODIFIED]
    first = result.table.iloc[0]
    assert (first["run"], first["retention_time"], first["proteins"]) == ("a.1", 90, "P1;P2")
    assert first["precursor_mz"] == pytest.approx(mz_of(MODIFIED[0][2]) * (1 + 2e-6), abs=1e-5)
    assert [(score.name, score.kind) for score in result.scores] == [("score", "higher"), ("pep", "info")]


def test_maxquant_decoys_get_a_protein_and_second_peptides_are_left_out(tmp_path):
    plain = MODIFIED[2]
    rows = msms_row(1, *plain, error=616542), msms_row(1, *plain, kind="MULTI-SECPEP"), msms_row(2, *plain, decoy=True)
    result = read_text(tmp_path, msms(*rows))
    assert result.table[["is_decoy", "proteins"]].to_numpy().tolist() == [[False, "P1;P2"], [True, "REV__group_7"]]
    assert result.table["precursor_mz"][0] == pytest.approx(mz_of(plain[2]), abs=1e-5)
    assert any("1 second peptides" in notice for notice in result.notices)


@pytest.mark.parametrize("masses_are_labelled", [True, False])
def test_maxquant_isobaric_labels_are_added(tmp_path, masses_are_labelled):
    peptides = ["AAGEK", "VKNMPLYWR", "STDEPR", "GGKLK"]
    labelled = ["[+229.1629]-" + each.replace("K", "K[+229.1629]") for each in peptides]
    stated = labelled if masses_are_labelled else peptides
    rows = [msms_row(n, "Unmodified", f"_{peptides[n]}_", stated[n], error=0) + "\t1" * 6 for n in range(4)]
    columns = MSMS_COLUMNS + "".join(f"\tReporter intensity {n}" for n in range(6))
    result = read_text(tmp_path, msms(*rows, columns=columns))
    assert forms(result) == labelled
    assert result.table["precursor_mz"].tolist() == pytest.approx([mz_of(each) for each in labelled], abs=1e-3)


METADATA = """COM\tfrom the specification's examples
MTD\tmzTab-version\t1.0.0
MTD\tpsm_search_engine_score[1]\t{score}
MTD\tfixed_mod[1]\t[UNIMOD, UNIMOD:4, Carbamidomethyl, ]
MTD\tfixed_mod[1]-site\tC
MTD\tms_run[1]-location\tfile://C:\\data\\first.mzML

PSH\tsequence\tPSM_ID\taccession\tsearch_engine\tsearch_engine_score[1]\tmodifications\tspectra_ref\tcharge\t\
retention_time\topt_global_cv_MS:1002217_decoy_peptide
"""


def psm(number, sequence, modifications="null", protein="P1", score=30, decoy=0):
    engine, spectrum = "[MS,MS:1001207,Mascot,2.8]", f"ms_run[1]:scan={number}\t2\t9|10"
    return f"PSM\t{sequence}\t{number}\t{protein}\t{engine}\t{score}\t{modifications}\t{spectrum}\t{decoy}\n"


def mztab(*rows, score="[MS,MS:1001171,Mascot:score,]"):
    return METADATA.format(score=score) + "".join(rows)


@pytest.mark.parametrize(
    ("listed", "form"),
    [
        ("null", "SAMTEC[+57.0215]K"),
        ("0-UNIMOD:1, 3-UNIMOD:35,6-UNIMOD:4", "[+42.0106]-SAM[+15.9949]TEC[+57.0215]K"),
        ("3-CHEMMOD:+15.9949,8-CHEMMOD:-0.984", "SAM[+15.9949]TEC[+57.0215]K-[-0.9840]"),
        (
            "1[MS,MS:1001876, modification probability, 0.2]|4[MS,MS:1001876, modification probability, 0.8]-UNIMOD:21,"
            "[MS, MS:1001524, fragment neutral loss, 97.98]",
            "SAMT[+79.9663]EC[+57.0215]K",
        ),
    ],
)
def test_mztab_modifications(tmp_path, listed, form):
    assert forms(read_text(tmp_path, mztab(psm(1, "SAMTECK", listed)))) == [form]


def test_mztab_rows_of_one_psm_become_one_hit(tmp_path):
    rows = psm(1, "AAK", protein="D1", decoy=1), psm(2, "GGK", decoy=1), psm(1, "AAK"), psm(3, "AMK", "null-UNIMOD:35")
    result = read_text(tmp_path, mztab(*rows))
    assert (result.engine, result.version, result.scores[0].name) == ("mascot", "2.8", "ionscore")
    assert result.table[["run", "scan", "proteins", "is_decoy", "retention_time"]].to_numpy().tolist() == [
        ["first", 1, "D1;P1", False, 9],
        ["first", 2, "P1", True, 9],
    ]
    assert "1 rows are left out" in result.notices[0]


def test_decoys_show_which_way_an_unfamiliar_mztab_score_runs(tmp_path):
    rows = [psm(number, "AAK", score=number, decoy=int(number > 6)) for number in range(10)]
    assert read_text(tmp_path, mztab(*rows, score="[, , Our engine, ]")).scores[0].kind == "lower"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (mztab(psm(1, "AAK"), psm(2, "AAK")[:20]), "line 10.*cut short"),
        (mztab(psm(1, "AAK", score="high")), "line 9.*'high', which is not a number"),
        (mztab(psm(1, "AAK", "9-UNIMOD:35")), "position 9 lies outside AAK"),
        (mztab().partition("PSH")[0], "no PSM section"),
    ],
)
def test_a_bad_mztab_file_is_refused_with_the_place_and_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path, text)


@pytest.mark.parametrize(
    ("line", "seconds"),
    [
        ("software[1]\t[MS,MS:1001583,MaxQuant,1.6.17]", 540),
        ("colunit-psm\tretention_time=[UO,UO:0000031,minute,]", 540),
        ("software[1]\t[MS,MS:1001207,Mascot,2.8]", 9),
    ],
)
def test_mztab_times_become_seconds(tmp_path, line, seconds):
    text = mztab(psm(1, "AAK")).replace("MTD\tms_run", f"MTD\t{line}\nMTD\tms_run")
    assert read_text(tmp_path, text).table["retention_time"].tolist() == [seconds]


@pytest.mark.parametrize("point", ".,")
@pytest.mark.parametrize("calculated", ["927.4549", "464.7347"], ids=["as Crux", "as the format"])
def test_mztab_masses_as_crux_and_spreadsheets_write_them(tmp_path, calculated, point):
    text = mztab().replace("peptide\n", "peptide\texp_mass_to_charge\tcalc_mass_to_charge\n")
    result = read_text(tmp_path, text + psm(1, "PEPTIDEK")[:-1] + f"\t464.735\t{calculated}\n".replace(".", point))
    assert (result.table["precursor_mz"].tolist(), result.notices) == ([464.735], ())


def test_a_table_may_end_in_an_empty_cell_with_no_line_end(tmp_path):
    rows = [psm(number, "AAK")[:-1] + "\tremark" * (number < 5) + "\t" * (number == 5) for number in range(6)]
    result = read_text(tmp_path, mztab().replace("peptide\n", "peptide\topt_remark\n") + "\n".join(rows))
    assert len(result.table) == 6
