"""Chronos, a family of pretrained models (Ansari and others, Amazon). Only this file needs torch."""

import threading
from functools import cache
from hashlib import file_digest, sha256
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from lpf_core.errors import InputError
from lpf_core.models.base import DECILES, Estimates, QuantileModel
from lpf_core.numeric.arrays import Floats
from lpf_core.panel.windows import Windows

_VALUES_AT_ONCE = 32_000  # more take more memory, and are no faster on a CPU
_MODEL_FILES = ["config.json", "*.safetensors"]  # weights that are pickles could run code
_PACKAGES = ("chronos-forecasting", "torch", "transformers")
_one_at_a_time = threading.Lock()  # torch spreads a call over all cores


class Chronos(QuantileModel[Estimates]):
    """Chronos-2, or another pretrained model of its family. Needs the extra `pretrained`."""

    source: str = Field("amazon/chronos-2", min_length=1, description="its name on the Hugging Face hub, or a folder")
    context: int = Field(2048, ge=2, description="the most periods of history that it is shown")

    def prepare(self) -> None:
        if not (find_spec("torch") and find_spec("chronos")):
            raise InputError("The model chronos needs its extra. In lpf's source folder: pip install '.[pretrained]'")
        _folder(self.source)

    def versions(self) -> dict[str, str]:
        return {name: version(name) for name in _PACKAGES} | {f"weights of {self.source}": _digest(self.source)}

    def fit(self, windows: Windows) -> Estimates:
        return Estimates()

    def fitted(self, estimates: Estimates, windows: Windows) -> Floats:
        return np.full(windows.lengths.sum(), np.nan)

    def deciles(self, windows: Windows, horizon: int) -> Floats:
        import torch

        histories = [y[-self.context :] for y in windows]
        lengths = np.array([len(y) for y in histories])
        sizes = np.array([np.abs(y).mean() or 1.0 for y in histories])  # it computes in 32 bits
        deciles = np.empty((len(windows), horizon, len(DECILES)))
        order = np.argsort(-lengths, kind="stable")
        while len(order):  # a call pads its histories to the longest
            rows, order = np.split(order, [max(1, _VALUES_AT_ONCE // (lengths[order[0]] + horizon))])
            inputs = [torch.tensor(histories[row] / sizes[row], dtype=torch.float32) for row in rows]
            with _one_at_a_time, torch.inference_mode():
                found = _pipeline(self.source).predict_quantiles(inputs, horizon, quantile_levels=list(DECILES))[0]
            deciles[rows] = [each.reshape(horizon, -1).numpy() for each in found]
        return np.sort(deciles * sizes[:, None, None])


@cache
def _pipeline(source: str) -> Any:
    from chronos import BaseChronosPipeline
    from transformers.utils import logging

    logging.disable_progress_bar()
    return BaseChronosPipeline.from_pretrained(_folder(source), use_safetensors=True)


@cache
def _folder(source: str) -> Path:
    """The folder that holds the model. The hub is asked only where no copy has been downloaded before."""
    from httpx import HTTPError
    from huggingface_hub import snapshot_download

    if (folder := Path(source).expanduser()).is_dir():
        if not _holds_a_model(folder):
            raise InputError(f"The folder {source} holds no model for chronos: it needs {' and '.join(_MODEL_FILES)}.")
        return folder
    reason = "it has no such files"
    for offline in (True, False):
        try:
            folder = Path(snapshot_download(source, allow_patterns=_MODEL_FILES, local_files_only=offline))
        except (OSError, ValueError, HTTPError) as error:
            reason = str(error).strip().partition("\n")[0]
        else:
            if _holds_a_model(folder):
                return folder
    raise InputError(
        f"The model {source!r} for chronos is not a folder here, and could not be had from the Hugging Face hub "
        f"({reason}). Check the name and the network, or copy the model to a folder and give that as `source`."
    )


def _digest(source: str) -> str:
    """A hash of the model's files. A name on the hub, like a folder, may come to hold other weights."""
    digest = sha256()
    for path in sorted(path for pattern in _MODEL_FILES for path in _folder(source).glob(pattern)):
        with path.open("rb") as file:
            digest.update(file_digest(file, "sha256").digest())
    return digest.hexdigest()[:16]


def _holds_a_model(folder: Path) -> bool:
    return all(any(folder.glob(pattern)) for pattern in _MODEL_FILES)
