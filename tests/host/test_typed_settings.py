import re

import pytest
from typer.testing import CliRunner

from metasearch.cli import options
from metasearch.cli.app import COMMANDS, app
from metasearch.cli.evaluate import parse_method
from metasearch.host.profiles import resolve_settings
from metasearch.host.registry import Registry
from metasearch.model.doubtful_settings import doubts_about
from metasearch.plugin import InputError, SearchSettings

REGISTRY = Registry.load()


def resolved(key, value):
    return resolve_settings(None, {key: value}, REGISTRY)


@pytest.mark.parametrize(
    ("key", "typed", "plain"),
    [
        ("fdr", "1%", 0.01),
        ("fdr", "0,1 %", 0.001),
        ("fdr", "0,05", 0.05),
        ("engines", "Builtin, X!Tandem", ["builtin", "tandem"]),
        ("writers", ["mzTab", "mzIdentML", "pepXML"], ["mztab", "mzid", "pepxml"]),
        ("passes", "None", []),
        ("combiner", "Decoy_Guided", "decoy-guided"),
        ("decoys.method", "Reverse", "reverse"),
        ("search.activation", "ethcd", "EThcD"),
        ("search.isotope_errors", "0-2", [0, 1, 2]),
        ("search.isotope_errors", "-1..1, 3", [-1, 0, 1, 3]),
        ("search.isotope_errors", ["-1/0/1"], [-1, 0, 1]),
        ("search.assumed_charges", "2+ and 3+", [2, 3]),
        ("search.assumed_charges", 2, [2]),
        ("search.missed_cleavages", "0-3", 3),
        ("search.precursor_offset_ppm", "-2,5", -2.5),
        ("search.fragment_tol", "0,5 m/z", "0.5Da"),
        ("search.enzyme", "No enzyme", "none"),
        ("search.enzyme", "Trypsin (Semi)", "semi-trypsin"),
        ("search.enzyme", "SemiTryptic", "semi-trypsin"),
        ("search.fixed_mods", "None", []),
        ("search.variable_mods", "Oxidation (M), Phospho (STY)", ["Oxidation@M", "Phospho@STY"]),
    ],
)
def test_a_value_is_read_as_meant_and_only_its_key_counts_as_given(key, typed, plain):
    settings, expected = resolved(key, typed), resolved(key, plain)
    assert settings == expected
    assert settings.model_fields_set == {key.partition(".")[0]}
    assert settings.search.model_fields_set - {"specificity"} == set(key.split("search.")[1:])


def test_settings_made_in_python_are_read_the_same_way():
    search = SearchSettings(isotope_errors="0-1", specificity="Semi", variable_mods="Oxidation (M)")
    assert (search.isotope_errors, search.specificity) == ((0, 1), "semi")
    assert search.model_fields_set == {"isotope_errors", "specificity", "variable_mods"}


def test_a_profile_may_be_named_in_any_letter_case():
    assert resolve_settings("TMT", {}, REGISTRY) == resolve_settings("tmt", {}, REGISTRY)


@pytest.mark.parametrize(
    ("key", "typed", "message"),
    [
        ("fdr", "5", "write 5% or 0.05"),
        ("fdr", "150%", "less than or equal to 1"),
        ("search.isotope_errors", "2-0", "2-0"),
        ("search.missed_cleavages", "1-2", "1-2"),
        ("search.precursor_offset_ppm", "5%", "5%"),
        ("search.precursor_tol", "1 m/z", "20ppm or 0.02Da"),
        ("search.variable_mods", "15N", "--fixed-mod 15N"),
    ],
)
def test_what_is_unclear_is_refused(key, typed, message):
    with pytest.raises(InputError, match=message):
        resolved(key, typed)


@pytest.mark.parametrize(
    ("key", "typed", "words"),
    [
        ("fdr", 1, "means 100%.*write 0.01 or 1%"),
        ("search.fragment_tol", "0.02ppm", "0.02Da meant"),
        ("search.fragment_tol", "20Da", "20ppm meant"),
        ("search.isotope_errors", "2", "0-2"),
        ("search.variable_mods", "+80@STY", "is \\+79.9"),
        ("search.variable_mods", "Phospho@M", "only on"),
    ],
)
def test_a_likely_slip_is_kept_with_a_notice(key, typed, words):
    (doubt,) = doubts_about(resolved(key, typed))
    assert re.search(words, doubt)


@pytest.mark.parametrize("name", [each.name for each in REGISTRY.registrations("profile")])
def test_bundled_profiles_raise_no_doubts(name):
    assert not list(doubts_about(resolve_settings(name, {}, REGISTRY)))


def test_memory_and_time_take_units():
    for memory, timeout in ("1.5", "5400"), ("1,5 GB", "90min"), ("1500M", "1.5h"):
        resources = options.ResourceFlags(memory=memory, timeout=timeout).resources()
        assert (resources.memory_gb, resources.timeout) == pytest.approx((1.5, 5400))
    with pytest.raises(InputError, match="8GB"):
        options.ResourceFlags(memory="lots").resources()


@pytest.mark.parametrize(
    ("typed", "path"),
    [
        (r"C:\new\known.txt", r"C:\new\known.txt"),
        (r'"C:\My data\known.txt"', r"C:\My data\known.txt"),
        (r"\\server\share\k.txt", r"\\server\share\k.txt"),
        (r"my\ data/known#1.txt", "my data/known#1.txt"),
    ],
)
def test_a_method_keeps_the_backslashes_of_a_path(typed, path):
    assert parse_method(f"supervised known={typed}", True).label == f"supervised known={path}"


@pytest.mark.parametrize("command", COMMANDS)
def test_help_names_no_python_types(command):
    result = CliRunner().invoke(app, [command, "--help"])
    assert "--help" in result.output
    assert not re.search(r"<\w|x>=|\{\w+\}", result.output)


def test_help_starts_with_the_few_flags_that_most_runs_need():
    first = CliRunner().invoke(app, ["run", "--help"]).output.split("\n\n")[3]
    assert re.findall(r"^  (?:-o, )?(--[\w-]+)", first, re.MULTILINE) == [
        "--fasta", "--output", "--design", "--profile", "--variable-mod", "--fdr",
    ]  # fmt: skip
