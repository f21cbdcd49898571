import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array

from metasearch.files.packing import is_intact, pack, unpack
from metasearch.plugin import Hits, Score, SearchSettings


def test_values_come_back_with_their_types(tmp_path):
    table = pd.DataFrame({"text": ["a", None], "count": pd.array([1, None], "Int64"), "value": np.float32([1, np.nan])})
    search, sparse = SearchSettings(variable_mods=["+1.23456789@ST"]), csr_array(np.eye(3, dtype=bool))
    arrays = [
        np.arange(600, dtype=np.uint16).reshape(3, 200),
        np.array(["x", "é"] * 99, object),
        np.uint64([2**64 - 1]),
        np.zeros(0, np.int8),
    ]
    values = {"hits": Hits(table, (Score("value", "lower"),)), "by": {search: (b"\0", np.inf, None)}}
    pack(tmp_path / "file", "label", values | {"more": [arrays, sparse, table[[]]]}, {})
    hits, by, (again, matrix, no_columns) = (unpack(tmp_path / "file", name, print) for name in (*values, "more"))
    pd.testing.assert_frame_equal(hits.table, table)
    assert (hits.scores, by) == (values["hits"].scores, values["by"])
    assert next(iter(by)).model_fields_set == {"variable_mods"}
    assert all(
        a.dtype == b.dtype and np.array_equal(a, b) and b.flags.writeable for a, b in zip(arrays, again, strict=True)
    )
    assert (matrix != sparse).nnz == 0 and len(no_columns) == 2
    assert is_intact(tmp_path / "file", "label") and not is_intact(tmp_path / "file", "another")


def test_a_shared_object_is_stored_as_its_name(tmp_path):
    large = np.random.default_rng(0).random(100_000)
    pack(tmp_path / "file", "", {"value": [large]}, {"large": large})
    assert (tmp_path / "file").stat().st_size < 1000
    assert unpack(tmp_path / "file", "value", {"large": large}.get)[0] is large


@pytest.mark.parametrize("kind", ["subprocess:Popen", "metasearch.api:search"])
def test_nothing_but_our_data_types_is_made(kind, tmp_path):
    with zipfile.ZipFile(tmp_path / "file", "w") as archive:
        archive.writestr("value.json", json.dumps(["dataclass", kind, {}]))
    with pytest.raises(ValueError, match="not one of our data types"):
        unpack(tmp_path / "file", "value", print)
