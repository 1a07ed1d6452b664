"""``make bench``: the product beside its peers in one run, in CPU time, as Markdown tables."""

import importlib
import platform
import sys
from collections.abc import Iterator, Sequence
from functools import partial

import environments
import scaling
import startup

Row = Sequence[object]


def table(header: Row, rows: Iterator[Row]) -> None:
    print()
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def stepping() -> None:
    drawn, predrawn = environments.measure(predrawn=False), environments.measure(predrawn=True)
    pairs = [
        ("`paper`, `gym.make`", "paper", "CartPole", "cartpole"),
        ("`paper`, batch of 1,024", "paper_batch", "batched CartPole", "cartpole_batch"),
        ("`venlo-uncertain`, `gym.make`", "venlo", "gym-invmgmt", "invmgmt"),
        ("`venlo-uncertain`, batch of 1,024", "venlo_batch", "gym-invmgmt", "invmgmt"),
    ]
    rows = (
        (
            *(what, f"{drawn[own]:,.0f}", peer, f"{drawn[other]:,.0f}"),
            *(f"{rates[own] / rates[other]:.2f}" for rates in (drawn, predrawn)),
        )
        for what, own, peer, other in pairs
    )
    table(("what", "steps/s", "peer", "its steps/s", "ratio", "with actions drawn before"), rows)


def starting() -> None:
    ours, least = startup.measure()
    rows = [(f"{ours:.2f} s", f"{least:.2f} s", f"{ours / least:.2f}")]
    table(("import, make, reset, step", "Gymnasium and a cached function", "ratio"), iter(rows))


def growing() -> None:
    sizes, (early, late) = scaling.measure()
    rows = (
        (name, f"{options:,}", f"{rate:,.0f}", f"{own:,.1f}", f"{peak:,.0f}")
        for name, options, rate, own, peak in sizes
    )
    table(("network", "options", "steps/s", "own MB", "process MB"), rows)
    small, large = sizes[2:4]
    print(
        f"\nFrom {small.name} to {large.name}: {large.options / small.options:.1f} times the "
        f"options, {scaling.time_ratio(32, 100):.1f} times the time and "
        f"{large.own_megabytes / small.own_megabytes:.1f} times the memory.\n"
        f"Peak memory after 10,000 steps: {early:.1f} MB; after 1,000,000: {late:.1f} MB."
    )


def listing(module: str) -> None:
    # Imported late: the processes that measure memory import this file, and must not load torch.
    figures = importlib.import_module(module).measure()
    table(("figure", "value"), ((name, f"{value:.4g}") for name, value in figures.items()))


PARTS = {
    "stepping": stepping,
    "starting": starting,
    "growing": growing,
    "optimisers": partial(listing, "optimisers"),
    "learning": partial(listing, "learning"),
    "timetables": partial(listing, "timetables"),
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"unknown part {unknown.pop()}; use any of {', '.join(PARTS)}")
    print(f"Python {platform.python_version()} on {platform.system()} {platform.machine()}")
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
