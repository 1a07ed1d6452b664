"""A small writer of TensorBoard event files, which needs neither torch nor TensorFlow."""

import os
import time
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import HistogramProto, Summary
from tensorboard.plugins.hparams import summary_v2 as hparams
from tensorboard.plugins.text.summary_v2 import text_pb
from tensorboard.summary.writer.record_writer import RecordWriter

RESULT = "0 result"
"""The group of tags that TensorBoard, which sorts them, opens on."""


class TensorBoardWriter(AbstractContextManager["TensorBoardWriter"]):
    """One TensorBoard run: a new event file in ``folder``. Each write reaches the file at once.

    ``suffix`` ends the file's name, so that its writer can find it again.
    """

    def __init__(self, folder: Path, suffix: str = "itn") -> None:
        folder.mkdir(parents=True, exist_ok=True)
        # TensorBoard reads a run's files in the order of their names.
        seconds, nanoseconds = divmod(time.time_ns(), 10**9)
        name = f"events.out.tfevents.{seconds}.{nanoseconds:09}.{os.getpid()}.{suffix}"
        self._records = RecordWriter((folder / name).open("xb"))
        self._write(file_version="brain.Event:2")

    def scalars(self, values: Mapping[str, float], step: int = 0) -> None:
        entries = [Summary.Value(tag=tag, simple_value=float(v)) for tag, v in values.items()]
        self._write(summary=Summary(value=entries), step=step)

    def text(self, tag: str, markdown: str, step: int = 0) -> None:
        """Pass users' text through :func:`itn_gym.common.text.escape_markdown` first."""
        self._write(summary=text_pb(tag, markdown), step=step)

    def image(self, tag: str, png: bytes, step: int = 0) -> None:
        width, height = int.from_bytes(png[16:20]), int.from_bytes(png[20:24])
        image = Summary.Image(width=width, height=height, colorspace=4, encoded_image_string=png)
        self._write(summary=Summary(value=[Summary.Value(tag=tag, image=image)]), step=step)

    def histogram(self, tag: str, values: ArrayLike, step: int = 0) -> None:
        sample = np.asarray(values, dtype=float).ravel()
        # The margin gives equal values a width, in proportion to their size.
        margin = 1e-3 * max(np.abs(sample).max(), 1.0)
        bins = int(np.clip(2 * np.sqrt(len(sample)), 8, 30))
        counts, edges = np.histogram(sample, bins, (sample.min() - margin, sample.max() + margin))
        histogram = HistogramProto(
            min=edges[0],
            max=edges[-1],
            num=len(sample),
            sum=sample.sum(),
            sum_squares=sample @ sample,
            bucket_limit=edges[1:],
            bucket=counts,
        )
        self._write(summary=Summary(value=[Summary.Value(tag=tag, histo=histogram)]), step=step)

    def hparams_columns(self, names: Sequence[str], metrics: Mapping[str, str]) -> None:
        """Declare the HParams table. ``metrics`` maps the tags of scalars to column titles."""
        columns = [hparams.Metric(tag, display_name=title) for tag, title in metrics.items()]
        config = hparams.hparams_config_pb([hparams.HParam(name) for name in names], columns)
        self._write(summary=config)

    def hparams_row(self, name: str, values: Mapping[str, str | float]) -> None:
        """Make this run a row of the HParams table."""
        self._write(summary=hparams.hparams_pb(values, trial_id=name))

    def __exit__(self, *_: object) -> None:
        self._records.close()

    def _write(self, **fields: Any) -> None:
        self._records.write(Event(wall_time=time.time(), **fields).SerializeToString())
        self._records.flush()
