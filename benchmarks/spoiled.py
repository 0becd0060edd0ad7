"""How often a capture with mistakes or poor motion gets a wrong answer, on a realistic arm."""

import argparse
import json
import pickle
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import caltwin
from benchmarks import spoiling
from caltwin import Capture, Result
from caltwin.core.digits import SIGMAS_95
from caltwin.core.result import frame_names
from caltwin.core.transforms import pose_error

WRONG = 40.0
"""An answer is wrong if its chi-square against the truth passes this."""
# Each cell gives one clean capture, and these: (its motion is poor, the number of mistakes).
DRAWS = (
    (False, 1),
    (False, 1),
    (False, 2),
    (False, 2),
    (False, 3),
    (True, 0),
    (True, 1),
    (True, 2),
)


class Outcome(NamedTuple):
    rig: str
    seed: int
    draw: int
    motion: str | None
    mistakes: list[str]
    status: str
    codes: list[str]
    chi_square: float
    intervals: float
    """The largest error on an axis, over its stated 95% interval."""
    seconds: float

    @property
    def is_wrong(self) -> bool:
        return self.status != "undetermined" and not self.chi_square <= WRONG

    @property
    def is_right(self) -> bool:
        return self.status != "undetermined" and not self.is_wrong

    @property
    def is_clean(self) -> bool:
        return not (self.motion or self.mistakes)

    @property
    def is_alarmed(self) -> bool:
        """The sampled views leave the image's corners bare, so that warning is no false alarm."""
        return bool(set(self.codes) - {"lens_coverage"})

    @property
    def is_repairable(self) -> bool:
        few = 1 <= len(self.mistakes) <= 2
        return few and not self.motion and not spoiling.UNREPAIRABLE & set(self.mistakes)


def missed_by(result: Result, truth: Result) -> tuple[float, float]:
    """The chi-square, and the largest error over its interval. Another mount is all wrong."""
    if result.status == "undetermined":
        return 0.0, 0.0
    if result.mount != truth.mount:
        return np.inf, np.inf
    if truth.beam:
        found, name = result.beam, None
        error = np.r_[found.origin - truth.beam.origin, found.direction - truth.beam.direction]
    else:
        found = result.transforms[name := frame_names(truth.mount)[0]]
        error = pose_error(found.matrix, truth.transforms[name].matrix)
    variances, axes = (
        part[..., -(6 if name else 5) :] for part in np.linalg.eigh(found.covariance)
    )
    # A unit vector has next to no variance along itself, and there only a second-order error.
    sigmas = np.sqrt(np.diag(found.covariance))
    sigmas[3:] = sigmas[3:] if name else np.maximum(sigmas[3:], 0.1 * sigmas[3:].max())
    return float(np.sum((error @ axes) ** 2 / variances)), float(
        np.max(np.abs(error) / sigmas) / SIGMAS_95
    )


def _cached(rig: str, seed: int, motion: str | None, cache: Path | None) -> tuple[Capture, Result]:
    file = cache and cache / f"{rig} {seed} {motion}.pickle"
    if file and file.exists():
        return pickle.loads(file.read_bytes())
    pair = spoiling.simulated(rig, seed, motion)
    if file:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(pickle.dumps(pair))
    return pair


def case(rig: str, seed: int, draw: int, cache: Path | None = None) -> tuple:
    """A capture, its truth, its kind of poor motion and its mistakes. Draw 0 is the clean one."""
    rng = np.random.default_rng([seed, draw, list(spoiling.RIGS).index(rig)])
    is_poor, count = ((False, 0), *DRAWS)[draw]
    motion = spoiling.MOTIONS[(seed // 2 + draw) % 3] if is_poor else None
    capture, truth = _cached(rig, seed, motion, cache)
    mistakes = spoiling.drawn_mistakes(capture, count, rng)
    return spoiling.spoiled(capture, mistakes, rng), truth, motion, mistakes


def outcomes(
    rigs: Iterable[str], seeds: Iterable[int], draws: Iterable[int], cache: Path | None = None
) -> Iterator[Outcome]:
    for seed, rig, draw in ((s, r, d) for s in seeds for r in rigs for d in draws):
        capture, truth, motion, mistakes = case(rig, seed, draw, cache)
        begun = time.process_time()
        result = caltwin.calibrate(capture)
        seconds = time.process_time() - begun
        codes = [finding.code for finding in result.findings if finding.severity != "note"]
        missed = missed_by(result, truth)
        yield Outcome(rig, seed, draw, motion, mistakes, result.status, codes, *missed, seconds)


def summary(rows: list[Outcome]) -> str:
    def share(hits: Iterable[bool]) -> str:
        counts = Counter(hits)
        return f"{counts[True]} of {counts.total()}"

    lines = ["| Rig | Spoiled: wrong | refused | Repairable: solved | Clean: alarmed | wrong |"]
    for rig in [*dict.fromkeys(row.rig for row in rows), "all"]:
        own = [row for row in rows if rig in (row.rig, "all")]
        clean, bad = [r for r in own if r.is_clean], [r for r in own if not r.is_clean]
        cells = [
            share(row.is_wrong for row in bad),
            share(row.status == "undetermined" for row in bad),
            share(row.is_right for row in own if row.is_repairable),
            share(row.is_alarmed for row in clean),
            share(row.is_wrong for row in clean),
        ]
        lines.append(f"| {rig} | {' | '.join(cells)} |")
    worst = max((row.intervals for row in rows if row.status == "ok"), default=0.0)
    seconds = np.quantile([row.seconds for row in rows], [0.5, 0.99, 1])
    lines.append(f"The worst answer with the status ok is off by {worst:.2f} of its intervals.")
    lines.append("CPU seconds: median {:.2f}, 99% {:.2f}, most {:.2f}.".format(*seconds))
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rigs", nargs="*", default=list(spoiling.RIGS), help="by default all")
    parser.add_argument("--cells", type=int, default=26, help="of each rig")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--draws", type=int, nargs="+", default=range(len(DRAWS) + 1))
    parser.add_argument("--cache", type=Path, help="a folder that keeps the simulated captures")
    parser.add_argument("--log", type=Path, help="a file for every outcome, as lines of JSON")
    arguments = parser.parse_args()
    seeds, rows = range(arguments.first_seed, arguments.first_seed + arguments.cells), []
    for row in outcomes(arguments.rigs, seeds, arguments.draws, arguments.cache):
        rows.append(row)
        if arguments.log:
            with arguments.log.open("a") as log:
                print(json.dumps(row._asdict()), file=log)
        alarmed = row.is_clean and row.is_alarmed
        if row.is_wrong or alarmed or (row.is_repairable and not row.is_right):
            print(*row[:7], f"chi-square {row.chi_square:.0f}", flush=True)
    print(summary(rows))


if __name__ == "__main__":
    main()
