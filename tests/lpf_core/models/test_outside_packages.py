"""What a run checks and records of the packages that its models need."""

import pytest

import lpf_core
from lpf_core.models import boosted_trees
from lpf_core.models.chronos import Chronos
from tests.stores import sales


def test_lightgbm_without_openmp_is_refused_before_any_step(monkeypatch):
    def load(name):
        raise OSError("libgomp.so.1: cannot open shared object file: No such file or directory")

    monkeypatch.setattr(boosted_trees, "import_module", load)
    monkeypatch.setattr("lpf_core.api.run_stages", lambda *_: pytest.fail("the run has begun"))
    with pytest.raises(lpf_core.InputError, match="apt-get install libgomp1"):
        lpf_core.forecast(sales(30).with_columns(promo=0.0), drivers=["promo"])


def test_other_weights_in_the_same_folder_are_another_version(tmp_path):
    pytest.importorskip("huggingface_hub")
    (tmp_path / "config.json").write_text("{}")
    versions = []
    for weights in (b"first", b"second"):
        (tmp_path / "model.safetensors").write_bytes(weights)
        versions.append(Chronos(source=str(tmp_path)).versions())
    assert {name for name in versions[0] if versions[0][name] != versions[1][name]} == {f"weights of {tmp_path}"}
    assert "torch" in versions[0]
