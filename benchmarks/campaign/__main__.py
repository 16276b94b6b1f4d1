"""python -m benchmarks.campaign: print each family's verdicts, and fail on any fault."""

import argparse
import sys
from collections import Counter

from tqdm import tqdm

from benchmarks.campaign.case import FAULTS
from benchmarks.campaign.catalogue import FAMILIES, draw


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", help=f"of {', '.join(FAMILIES)}; default all")
    parser.add_argument("--cases", type=int, default=2000, help="per family")
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.cases)

    counts = {family: Counter() for family in arguments.families or FAMILIES}
    for family, verdicts in counts.items():
        for seed in tqdm(seeds, family, leave=False, disable=None):
            case = draw(family, seed)
            verdict, detail = case.verdict()
            verdicts[verdict] += 1
            if verdict != "right":
                tqdm.write(f"{family} {seed} ({case.label}): {verdict}: {detail}", sys.stderr)

    counts["all"] = sum(counts.values(), Counter())
    print("| Family | Cases | Right | `numerical_error` | Faults |")
    print("| --- | ---: | ---: | ---: | ---: |")
    for family, verdicts in counts.items():
        faults = sum(verdicts[fault] for fault in FAULTS)
        cells = family, verdicts.total(), verdicts["right"], verdicts["numerical_error"], faults
        print("|", " | ".join(map(str, cells)), "|")
    return int(any(counts["all"][fault] for fault in FAULTS))


if __name__ == "__main__":
    sys.exit(main())
