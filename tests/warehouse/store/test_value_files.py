import json

import numpy as np
import polars as pl
import pytest

from lpf_core.backtest.cube import ForecastStage
from lpf_core.ingest.to_panel import ingest
from lpf_core.runner.fingerprints import fingerprint
from tests.stores import sales
from warehouse.store.value_files import decoded, encoded


def test_a_value_comes_back_whole(tmp_path):
    zoned = sales().with_columns(pl.col("ds").cast(pl.Datetime).dt.replace_time_zone("Europe/Rome"))
    arrays = [np.array([[np.nan, -0.0], [np.inf, 1e-320]]).T, np.zeros((3, 0, 2), dtype=np.int64), np.array([True])]
    value = {4: (ingest(zoned).panel, slice(1, None)), "x": [*arrays, ForecastStage.RECONCILED, None, 0.1, sales(1)]}
    (tmp_path / "value").write_bytes(encoded(value).getvalue())
    assert fingerprint(decoded((tmp_path / "value").read_bytes())) == fingerprint(value)
    assert fingerprint(value) != fingerprint(value | {"x": [*arrays[::-1], *value["x"][3:]]})


@pytest.mark.parametrize("kind", ["pathlib:Path", "lpf_core.api:forecast", "lpf_core.errors:InputError"])
def test_a_file_can_name_only_lpfs_classes_of_data(tmp_path, kind):
    pl.DataFrame({"a": [1]}).write_parquet(
        tmp_path / "value", metadata={"lpf": json.dumps({"class": kind, "fields": {}})}
    )
    with pytest.raises(ValueError, match="not among lpf's classes"):
        decoded((tmp_path / "value").read_bytes())
