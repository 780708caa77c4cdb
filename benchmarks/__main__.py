"""``python -m benchmarks [--quick] [NAME…]``: time our kernels beside their baselines.

A NAME is a module of ``benchmarks/cases``. Each has ``cases(quick) -> list[Case]``.
"""

import argparse
import importlib
import pkgutil
import sys

from benchmarks import cases
from benchmarks.harness import Case, Measurement, Side, measure

COLUMNS = ("work", "ours", "baseline", "ratio", "target", "agreement")


def main() -> int:
    names = [module.name for module in pkgutil.iter_modules(cases.__path__)]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(names))
    parser.add_argument("--quick", action="store_true", help="small sizes, to check the set-up")
    arguments = parser.parse_args()

    print(_row(*COLUMNS), _row(*["---"] * len(COLUMNS)), sep="\n")
    agreed = [
        _compare(case)
        for name in arguments.names or names
        for case in importlib.import_module(f"{cases.__name__}.{name}").cases(arguments.quick)
    ]
    return 0 if all(agreed) else 1


def _compare(case: Case) -> bool:
    inputs = case.inputs()
    ours = measure(case.ours, inputs)
    theirs = sorted(
        ((side, measure(side, inputs)) for side in case.baselines), key=lambda pair: pair[1].seconds
    )
    fastest = theirs[0][1]
    agreed, evidence = case.agree(inputs, ours.answer, fastest.answer)
    ratio = fastest.seconds / ours.seconds
    print(
        _row(
            case.work,
            _figures(case.ours, ours),
            "; ".join(f"{side.name}: {_figures(side, result)}" for side, result in theirs),
            f"{ratio:.1f}×",
            f"{case.target:g}×" + ("" if ratio >= case.target else ", **missed**"),
            evidence if agreed else f"**differ**: {evidence}",
        ),
        flush=True,
    )
    return agreed


def _figures(side: Side, result: Measurement) -> str:
    sampled = " from a sample" if side.scale > 1 else ""
    return (
        f"{float(f'{result.seconds:.3g}'):,g} s{sampled} "
        f"(+{result.warm_up_seconds:.1f} s warm-up, {result.peak_bytes / 1e9:.2f} GB)"
    )


def _row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    sys.exit(main())
