"""Reproduce the paper.

python -m validation.paper [--setting quick|full] [SECTION ...]

Figures and a table of each section's claims go to validation/output/paper-SETTING/. Every simulation keeps a
checkpoint there, so a second run only does what is missing.
"""

import argparse

from validation.paper import coded, detector, maps, rates
from validation.paper.run import SETTINGS, Run

SECTIONS = {
    "rates": rates.both_noises,
    "rolloff": rates.excess_bandwidth,
    "shaping": rates.shaping,
    "iterations": detector.iterations,
    "complexity": detector.complexity,
    "saddle-point": detector.saddle_point,
    "baselines": detector.baselines,
    "maps": maps.offset_and_length,
    "fer": coded.frame_errors,
    "concatenated": coded.concatenated,
}


def main() -> None:
    """Run the sections."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(SECTIONS)}; all by default")
    parser.add_argument("--setting", choices=SETTINGS, default="quick")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - SECTIONS.keys():
        parser.error(f"unknown section {unknown.pop()!r}; use {', '.join(SECTIONS)}")
    for name in arguments.sections or SECTIONS:
        run = Run(arguments.setting)
        SECTIONS[name](run)
        table = "\n".join(["| claim | paper | exitlab | blocks |", "|---|---|---|---|", *run.claims]) + "\n"
        (run.folder / f"{name}.md").write_text(table)
        print(f"{name}\n{table}", flush=True)


main()
