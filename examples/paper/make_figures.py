"""Redraw the figures of Di Marco et al., and set their numbers beside ours."""

import argparse
import re
import sys
from pathlib import Path

import comparison
import run_figures
import scenarios
import theory_figures

from nucascade.analysis.core.output.files import output_file
from nucascade.analysis.pictures.style import render
from nucascade.cli.terminal import tell
from nucascade.physics.errors import InputError
from nucascade.storage.errors import RecordError

DOTS_PER_INCH = 120
TABLES_IN_PAGE = re.compile(r"(?<=<!-- numbers -->\n).*(?=<!-- end of numbers -->)", re.DOTALL)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=Path, required=True, help="folder for the runs")
    parser.add_argument("--out", type=Path, required=True, help="folder for the figures")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--scale", type=float, default=1, help="multiplies the primaries")
    parser.add_argument(
        "--page", type=Path, help="a page whose tables to refresh, in place of OUT/paper_numbers.md"
    )
    arguments = parser.parse_args()
    if not 0.01 <= arguments.scale <= 1e4:
        parser.error("--scale must lie between 0.01 and 10000")
    return arguments


def make_all(arguments: argparse.Namespace) -> None:
    page = arguments.page and arguments.page.read_text(encoding="utf-8")
    if arguments.page and not TABLES_IN_PAGE.search(page):
        raise InputError(f"{arguments.page} has no <!-- numbers --> and <!-- end of numbers -->")

    config = scenarios.example("power_law")
    medium = config.universe.medium
    runs = scenarios.simulate_all(arguments.runs, workers=arguments.workers, scale=arguments.scale)
    for name, figure in {
        "backgrounds": theory_figures.backgrounds(medium),
        "cross_sections": theory_figures.cross_sections(),
        "mean_free_paths": theory_figures.mean_free_paths(medium),
        "oscillation": theory_figures.oscillation(medium),
        "nlo": theory_figures.electroweak_loop(),
        "off_shell_w": theory_figures.off_shell_w(),
        "uubar": run_figures.uubar(runs),
        "nunu_nugamma": run_figures.nunu_and_nugamma(runs),
        **{
            name + way: run_figures.power_law(runs, name + way)
            for name in ("power_law", "z_resonance")
            for way in ("", scenarios.HYPOTHESIS)
        },
    }.items():
        with output_file(arguments.out / f"paper_{name}.png") as draft:
            draft.write_bytes(render(figure, "png", dpi=DOTS_PER_INCH))

    tables = comparison.tables(runs)
    text = TABLES_IN_PAGE.sub(lambda _: f"\n{tables}\n", page) if page else tables
    with output_file(arguments.page or arguments.out / "paper_numbers.md") as draft:
        draft.write_text(text, encoding="utf-8")
    print(tables)
    tell(f"The figures are in {arguments.out}.")


if __name__ == "__main__":
    try:
        make_all(parse_arguments())
    except (InputError, RecordError, OSError) as error:
        tell(f"error: {error}")
        sys.exit(2)
