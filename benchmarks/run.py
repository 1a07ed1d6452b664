"""``make bench``: the product beside its peers in one run, as the tables of docs/performance.md."""

import argparse
import importlib
import platform
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import batches
import compilers
import environments
import scaling
import startup

Row = Sequence[object]
TRAINED = "venlo-uncertain", "rhine-delays"


def table(header: Row, rows: Iterable[Row], text_columns: Sequence[int] = (0,)) -> None:
    def line(row: Row) -> str:
        return "| " + " | ".join(map(str, row)) + " |"

    rule = "|".join("---" if n in text_columns else "--:" for n in range(len(header)))
    print("", line(header), f"|{rule}|", *map(line, rows), sep="\n", flush=True)


def comparisons(rows: Iterable[Row], *further_columns: str) -> None:
    table(("what", "measured", "beside", "ratio", *further_columns), rows, (0, 2))


def stepping() -> None:
    drawn, predrawn = environments.measure(predrawn=False), environments.measure(predrawn=True)
    pairs = [
        ("`paper`, `gym.make`", "paper", "CartPole-v1", "cartpole"),
        ("`paper`, batch of 1,024", "paper_batch", "batched CartPole-v1", "cartpole_batch"),
        ("`venlo-uncertain`, `gym.make`", "venlo", "gym-invmgmt", "invmgmt"),
        ("`venlo-uncertain`, batch of 1,024", "venlo_batch", "gym-invmgmt", "invmgmt"),
    ]
    rows = (
        (
            *(what, f"{drawn[own]:,.0f} steps/s", f"{peer}, {drawn[other]:,.0f}"),
            *(f"{rates[own] / rates[other]:.2f}" for rates in (drawn, predrawn)),
        )
        for what, own, peer, other in pairs
    )
    comparisons(rows, "with actions drawn before")


def batching() -> None:
    rows = []
    for name, terminals in ("`rhine`", None), ("100 terminals", 100):
        drawn, predrawn = batches.alone_against_batch(terminals)
        beside = f"a step in a batch of {batches.BATCH}, {drawn.second * 1e6:,.0f} µs"
        rows.append(
            (f"a single step, {name}", f"{drawn.first * 1e6:,.0f} µs", beside, drawn, predrawn)
        )
    threaded = f"`rhine`, batch of {batches.THREADED_BATCH}, one thread, wall time"
    drawn, predrawn, control = batches.one_thread_against_two()
    times = f"{drawn.first * 1e6:.1f} µs", f"`num_threads=2`, {drawn.second * 1e6:.1f} µs"
    rows.append((threaded, *times, drawn, predrawn))
    times = f"{control.first * 1e3:.1f} ms", f"two threads, {control.second * 1e3:.1f} ms"
    rows.append(("hashing 4 MB, one thread, wall time", *times, control, ""))
    comparisons(rows, "with actions drawn before")


def starting() -> None:
    ours, least = startup.measure()
    cold, warm = startup.cold_and_warm()
    rows = [("import, make, reset and step", ours, "Gymnasium and a cached numba function,", least)]
    rows += [(f"{name}, first run", cold[name], "a later run,", warm[name]) for name in cold]
    comparisons((a, f"{x:.2f} s", f"{b} {y:.2f} s", f"{x / y:.2f}") for a, x, b, y in rows)


def compiling(checkout: Path | None) -> None:
    seconds = compilers.measure(checkout)
    tuned = seconds.pop("tuned")
    rows = [["tuned", *(f"{x:.3g} s" if x > 0.1 else f"{x * 1e6:,.0f} µs" for x in tuned)]]
    for name, own in seconds.items():
        rows.append([name, *(f"{x / y:.2f}" for x, y in zip(own, tuned, strict=True))])
    table(("compiler", *compilers.FIGURES), rows)


# The other modules are imported late: the processes that measure memory import this file, and
# must not load torch.
def deciding() -> None:
    figures = importlib.import_module("optimisers").measure()
    ms, costs = importlib.import_module("decisions").measure()
    rows = [
        (
            "`scipy.optimize.linprog` on `venlo`",
            figures.pop("venlo_linprog_ms"),
            "`rh`",
            figures.pop("venlo_rh_ms"),
        ),
        ("`rh` on `rhine`", ms["rh", "rhine"], "`pretrained`", ms["pretrained", "rhine"]),
        (
            "`rh` on `venlo-uncertain`",
            ms["rh", "venlo-uncertain"],
            "`rh` on `rhine`",
            ms["rh", "rhine"],
        ),
    ]
    comparisons((a, f"{x:.3g} ms", f"{b}, {y:.3g} ms", f"{x / y:.3g}") for a, x, b, y in rows)
    means = ", ".join(f"{cost:,.0f} for `{a}` on `{name}`" for (a, name), cost in costs.items())
    print(f"\nMean J in these episodes is {means}.")
    listing(figures)


def training(scenarios: Sequence[str]) -> None:
    learning = importlib.import_module("learning")
    rows = []
    for name in scenarios:
        rate, shares = learning.one_round(name, 1)
        rates = f"{rate:,.0f}", f"{learning.one_round(name, 2)[0]:,.0f}"
        rows.append((f"`{name}`", *rates, *(f"{share:.1%}" for share in shares.values())))
    table(("scenario", "steps/s", "with `--num-threads 2`", *shares), rows)
    print(
        "\nUnder stable-baselines3's plain `MlpPolicy`, 128 environments of "
        f"`{learning.SCENARIO}` take {learning.plain_share():.1%} of PPO's time."
    )


def growing() -> None:
    sizes, (early, late) = scaling.measure()
    rows = (
        (name, f"{options:,}", f"{rate:,.0f}", f"{own:,.1f}", f"{peak:,.0f}")
        for name, options, rate, own, peak in sizes
    )
    table(("network", "options", "steps/s", "own memory, MB", "whole process, MB"), rows)
    small, large = sizes[2:4]
    print(
        f"\nFrom 32 to 100 terminals, {large.options / small.options:.1f} times the options take "
        f"{large.own_megabytes / small.own_megabytes:.1f} times the memory and, with the two "
        f"taking turns, {scaling.time_ratio(32, 100):.1f} times the time. On `venlo-uncertain` the "
        f"process peaks at {early:.1f} MB after 10,000 steps, and at {late:.1f} MB after a million."
    )


def listing(figures: dict[str, float]) -> None:
    table(("figure", "value"), ((name, f"{value:.4g}") for name, value in figures.items()))


def main() -> None:
    parts: dict[str, Callable[[], None]] = {
        "stepping": stepping,
        "batching": batching,
        "starting": starting,
        "compilers": lambda: compiling(arguments.beside),
        "deciding": deciding,
        "training": lambda: training(arguments.trained),
        "larger-networks": growing,
        "timetables": lambda: listing(importlib.import_module("timetables").measure()),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)} (default: all)")
    parser.add_argument("--trained", nargs="+", default=TRAINED, metavar="SCENARIO")
    parser.add_argument("--beside", type=Path, help="another checkout, as a rival in `compilers`")
    arguments = parser.parse_args()
    if arguments.beside and not (arguments.beside / "itn_gym").is_dir():
        parser.error(f"{arguments.beside} holds no itn_gym/; name the top of a checkout")
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown part {unknown.pop()}; use any of {', '.join(parts)}")
    print(f"Python {platform.python_version()} on {platform.system()} {platform.machine()}")
    for name in arguments.parts or parts:
        print(f"\n## {name.capitalize().replace('-', ' ')}")
        start = time.perf_counter()
        parts[name]()
        print(f"\n<!-- {time.perf_counter() - start:.0f} s -->", flush=True)


if __name__ == "__main__":
    main()
