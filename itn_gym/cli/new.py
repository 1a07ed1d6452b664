"""``itn new``: write a small example to start from."""

import argparse
import shlex
from pathlib import Path

from itn_gym.errors import ITNError
from itn_gym.scenario import bundled_names
from itn_gym.scenario.examples import write_example


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "path",
        nargs="?",
        type=Path,
        default=Path("scenario.yaml"),
        help="NAME.yaml, NAME.xlsx, or NAME for a folder of CSV tables (default: scenario.yaml)",
    )


def run(arguments: argparse.Namespace) -> None:
    path = arguments.path
    if path.exists() and not (path.is_dir() and not any(path.iterdir())):
        raise ITNError(f"{path} already exists and was left as it is; choose another name")
    write_example(path)
    name = shlex.quote(f"./{path}" if str(path) in bundled_names() else str(path))
    print(f"Wrote {path}. Edit it, then run:\n  itn check {name}\n  itn plan {name}")
