import numpy as np
import pytest

from metasearch.fingerprints.mass_lists import read_mass_list
from metasearch.plugin import InputError, Proteins
from metasearch.plugin.supervision import find_proteins, read_accessions

MASSES = [842.5094, 927.4934, 1045.5637, 1163.6306, 1305.7161, 1479.7954, 1567.7427, 1639.9377, 2211.104, 2807.3145]
HEIGHTS = [5120.5, 870.25, 15002.5, 930.5, 2210.75, 7100.5, 640.25, 3333.5, 990.75, 1250.5]
PEAKS = list(zip(MASSES, HEIGHTS, strict=True))
SHUFFLED = MASSES[1::2] + MASSES[::2]
ACCESSIONS = ("P00761", "P02769", "sp|P02662|CASA1_BOVIN", "NP_000468.1")


def rows(layout, heading=""):
    return heading + "\n".join(layout.format(m=m, h=h, n=n) for n, (m, h) in enumerate(PEAKS, 101))


def read(tmp_path, text):
    (tmp_path / "list.txt").write_text(text)
    said = []
    return read_mass_list(tmp_path / "list.txt", said.append), said


@pytest.mark.parametrize(
    "text",
    [
        *(mark.join(map(str, SHUFFLED)) for mark in (",", ", ", " ", "\t", ";")),
        "; ".join(map(str, SHUFFLED)).replace(".", ","),
        ",".join(f'"{mass}"' for mass in MASSES),
        str(MASSES),
        "m/z\n" + " ".join(map(str, MASSES)),
        "\n".join(" ".join(map(str, MASSES[at : at + 3])) for at in range(0, 10, 3)),
        "\n".join(" ".join(map(str, MASSES[at : at + 2])) for at in range(0, 10, 2)),
        "\n".join(", ".join(map(str, SHUFFLED[at : at + 5])) for at in (0, 5)),
    ],
)
def test_masses_side_by_side_are_all_read_and_counted(text, tmp_path):
    peaks, said = read(tmp_path, text)
    assert sorted(peaks[:, 0]) == MASSES
    assert "10 masses" in said[-1]


@pytest.mark.parametrize(
    "text",
    [
        rows("{m} {h}"),
        rows("{m} {h} {h}"),
        rows("{h}\t{m}", "Intensity\tm/z\n"),
        rows("{h} {m}", "# intensity mass\n"),
        rows('"{h}","{m}"', '"Abundance","Mass (Da)"\n'),
        rows("{h};{m}", "Spot A1\n\nHeight;MH+\n").replace(".", ","),
        rows("{n}\t{m}\t1\t2\t50\t{h}", "Index\tCentroid Mass\tLower Bound\tCharge (z)\tRelative Intensity\tHeight\n"),
        rows("{m},40123.5,{h},12", "m/z,time,Intens.,SN\n"),
        rows("A1,{h},{m}", "spot,intensity,mz\n"),
        rows("{n}\t{h}\t{m}", "#\tIntensity\tMass\n"),
        rows("{h}   {m}", "Peak height   Centroid mass\n"),
        rows("{m:,}\t{h:,}"),
        " ".join(f"{m} {h}" for m, h in PEAKS),
        "\n".join(",".join(map(str, row)) for row in (MASSES, HEIGHTS)),
    ],
)
def test_masses_and_intensities_are_found_in_any_order(text, tmp_path):
    assert read(tmp_path, text)[0].tolist() == np.array(PEAKS).tolist()


def test_what_cannot_be_told_is_said(tmp_path):
    assert "head it with m/z" in read(tmp_path, rows("{h} {m}"))[1][0]
    with pytest.raises(InputError, match="one peak on each line"):
        read(tmp_path, " ".join(map(str, [*MASSES, 3])))


@pytest.mark.parametrize(
    "text",
    [
        *(mark.join(ACCESSIONS) for mark in (" ", "\t", ",", "; ", "\n")),
        str(list(ACCESSIONS)),
        "\n".join(f'"{name}"' for name in ACCESSIONS),
        "\n".join(f"{name},Trypsin" for name in ACCESSIONS),
        "\n".join(f"{name} similar to Q99999  # note" for name in ACCESSIONS),
        "Protein,Accession,Binds\n" + "\n".join(f'"Casein, alpha",{name},Q99999' for name in ACCESSIONS),
        "Our standard\nEntry\tGene\n" + "\n".join(f"{name}\tCSN1S1" for name in ACCESSIONS),
        "\n".join(f"{number}\t{name}" for number, name in enumerate(ACCESSIONS)),
    ],
)
def test_accessions_however_they_are_listed(text, tmp_path):
    (tmp_path / "known.txt").write_text(text)
    assert read_accessions(tmp_path / "known.txt") == ACCESSIONS


def test_plain_words_name_proteins_too(tmp_path):
    (tmp_path / "known.txt").write_text("albumin Casein\nlysozyme\n")
    proteins = Proteins.from_strings(["albumin", "albumin#2", "casein", "other"], ["ACDK"] * 4)
    mask, missing = find_proteins(read_accessions(tmp_path / "known.txt"), proteins)
    assert (mask.tolist(), missing) == ([True, True, True, False], ["lysozyme"])
