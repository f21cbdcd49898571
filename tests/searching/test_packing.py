import json
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array

from metasearch.plugin import Hits, Score, SearchSettings
from metasearch.scheduling.packing import Stored, is_intact, pack
from metasearch.scheduling.store import Store, cache_key, is_temporary, temporary_key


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
    pack(tmp_path / "file", "label", values | {"more": [arrays, sparse, table[[]]]})
    hits, by, (again, matrix, no_columns) = Stored("label", tmp_path / "file").load().values()
    pd.testing.assert_frame_equal(hits.table, table)
    assert (hits.scores, by) == (values["hits"].scores, values["by"])
    assert next(iter(by)).model_fields_set == {"variable_mods"}
    assert all(
        a.dtype == b.dtype and np.array_equal(a, b) and b.flags.writeable for a, b in zip(arrays, again, strict=True)
    )
    assert (matrix != sparse).nnz == 0 and len(no_columns) == 2
    assert is_intact(tmp_path / "file", "label") and not is_intact(tmp_path / "file", "another")


def test_a_reference_is_saved_as_its_name(tmp_path):
    large = np.random.default_rng(0).random(100_000)
    stored = Store(tmp_path).save("key", Stored.of([large], {"large": large}))
    assert stored.path.stat().st_size < 1000
    assert stored.load().load({"large": large}.get)[0] is large


def test_the_large_parts_of_an_answer_stay_in_their_files_and_only_their_paths_are_pickled(tmp_path):
    large, store = np.arange(100_000), Store(tmp_path)
    part = store.save("first", {"small": 1, "large": Stored.of(large)}).load()["large"]
    again = store.save("second", [part]).load()[0]
    assert again == part and (tmp_path / "second.kept").stat().st_size < 1000
    assert len(pickle.dumps(again)) < 1000 and np.array_equal(pickle.loads(pickle.dumps(again)).load(), large)


def test_what_is_made_from_a_temporary_value_is_temporary():
    assert is_temporary(cache_key("rescoring", {"hits": [temporary_key()]}))
    assert not is_temporary(cache_key("rescoring", {"hits": [cache_key("builtin", "a run called temporary-1")]}))


@pytest.mark.parametrize("kind", ["subprocess:Popen", "metasearch.api:search"])
def test_nothing_but_our_data_types_is_made(kind, tmp_path):
    with zipfile.ZipFile(tmp_path / "file", "w") as archive:
        archive.writestr("value.json", json.dumps(["dataclass", kind, {}]))
    with pytest.raises(ValueError, match="not one of our data types"):
        Stored("", tmp_path / "file").load()
