import json

import numpy as np
import pytest

from benchmarks.compare.cases import Case
from benchmarks.compare.figures import differing_tables, figures_of, paired_difference


def test_the_standard_error_of_a_mean_is_that_of_the_paired_differences():
    base, new = np.array([100, 200, 300, 400]), np.array([101, 203, 302, 406])
    assert paired_difference(base, new) == pytest.approx((250, 253, np.std(new - base, ddof=1) / 2))
    assert paired_difference(base, new, np.min)[:2] == (100, 101)
    assert paired_difference(base, base, np.min).standard_error == 0


def write_results(folder, last_q_value):
    folder.mkdir()
    for name, q_value in ("peptides", last_q_value), ("proteins", 0.5):
        (folder / f"{name}.tsv").write_text(f"is_decoy\tq_value\nfalse\t0.001\ntrue\t0.002\nfalse\t{q_value}\n")
    (folder / "cost.json").write_text(json.dumps({"processor seconds": last_q_value}))
    return folder


def test_counts_leave_out_decoys_and_only_tables_decide_whether_results_are_identical(tmp_path):
    base, new = write_results(tmp_path / "base", 0.03), write_results(tmp_path / "new", 0.2)
    figures = figures_of(Case("any", list, 1, "small"), base)
    assert [figures[name] for name in ("peptides at 1%", "peptides at 5%", "groups at 5%")] == [1, 2, 1]
    assert differing_tables(base, new) == {"peptides.tsv"}
    assert not differing_tables(base, base)
