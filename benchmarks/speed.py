"""Print speed, memory and size as Markdown tables. It needs Linux and a quiet machine.

Name sections to run only those: rates, commands, scaling, workers, pictures, thinning.
"""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

HERE = Path(__file__).resolve().parent
POWER_LAW = HERE.parent / "examples" / "power_law.toml"
CORES = sorted(os.sched_getaffinity(0))
Z_TO_UU = HERE / "z_to_uu.toml"
AT_THE_LIMITS = "[run]\nprimaries = 1\n{}\n[source]\nredshift = 1000\nenergy = 1e28\n{}"


def execute(*arguments, cores=slice(1), **environment):
    """Seconds, peak resident megabytes of the largest process, and standard output."""
    started = time.perf_counter()
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            stdout=output,
            stderr=errors,
            env=os.environ | environment,
            preexec_fn=lambda: os.sched_setaffinity(0, CORES[cores]),
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        output.seek(0)
        errors.seek(0)
        if status:
            sys.exit(f"{arguments} failed:\n{errors.read()}")
        return seconds, usage.ru_maxrss / 1024, output.read()


def command(*arguments, **options):
    if arguments[0] == "run":
        shutil.rmtree("run", ignore_errors=True)
        arguments += ("--out", "run")
    return execute("-m", "nucascade", *arguments, **options)[:2]


def written(text):
    Path("config.toml").write_text(text)
    return "config.toml"


def workload(name, **environment):
    _, megabytes, output = execute(HERE / "workloads.py", name, **environment)
    return json.loads(output) | {"megabytes": megabytes}


def table(header, rows):
    print(f"\n| {' | '.join(header)} |\n|---|{'--:|' * (len(header) - 1)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def rates():
    def rows():
        for name, title, unit in [
            ("fresh", "Z → uū, fresh", "interactions"),
            ("pool", "Z → uū, pool", "interactions"),
            ("deep fresh", "deep cascade, fresh", "interactions"),
            ("deep pool", "deep cascade, pool", "interactions"),
            ("untouched", "no interaction", "primaries"),
            ("budget", "`budget`", "rows"),
            ("spectrum", "`spectrum`", "rows"),
            ("verify", "`verify`", "rows"),
        ]:
            found = workload(name)
            yield (
                title,
                f"{1 / found['unit_s']:,.0f} {unit}",
                f"{found['ratio']:,.2f}×",
                f"{found['baseline_s'] * 1e3:.3f} ms",
                f"{found['rows_a_primary']:,.0f}" if "rows_a_primary" in found else "",
                f"{found['bytes_a_row']:.1f}" if "bytes_a_row" in found else "",
            )

    table(
        ("work", "a second", "of the baseline", "baseline", "rows a primary", "bytes a row"), rows()
    )


def commands():
    def four_commands(**environment):
        steps = [
            ("run", POWER_LAW),
            ("budget", "run"),
            ("spectrum", "run", "--plot", "spectrum.png"),
        ]
        steps += [("report", "run", "--out", "report.html")]
        figures = [command(*step, **environment) for step in steps]
        return sum(seconds for seconds, _ in figures), max(size for _, size in figures)

    def rows():
        for z in (10, 1000):
            found = workload(f"tables {z}", NUCASCADE_CACHE="cold tables")
            yield f"tables from cold, z = {z}", found["unit_s"], found["megabytes"]
        cold = {"NUCASCADE_CACHE": "cold commands"}
        yield "four commands, nothing cached or compiled", *four_commands(**cold)
        yield "the same again", *four_commands(**cold)
        yield "`--help`", *min(command("--help") for _ in range(5))
        for title, keys in [
            ("everything recorded", ("", "")),
            ("`threshold = 1e22`", ("threshold = 1e22", "")),
            ("`thinning = 1e-3`", ("", "[sampling]\nthinning = 1e-3")),
        ]:
            limits = written(AT_THE_LIMITS.format(*keys))
            yield f"1e28 eV from z = 1000, {title}", *command("run", limits)

    baseline_s = workload("tables 10")["baseline_s"]
    table(
        ("work", "time", "in baseline events", "memory"),
        ((what, f"{s:.2f} s", f"{s / baseline_s:,.0f}", f"{mb:.0f} MB") for what, s, mb in rows()),
    )


def scaling():
    def each_command(primaries):
        made = command("run", POWER_LAW, "--primaries", primaries)
        return [made, *(command(name, "run") for name in ("budget", "spectrum", "verify"))]

    command("run", POWER_LAW)
    pairs = zip(each_command(100_000), each_command(1_000_000), strict=True)
    table(
        ("the power law, 1e5 → 1e6 primaries", "time", "memory", "memory at 1e6"),
        (
            (f"`{name}`", f"{s10 / s:.1f}×", f"{mb10 / mb:.2f}×", f"{mb10:.0f} MB")
            for name, ((s, mb), (s10, mb10)) in zip(
                ("run", "budget", "spectrum", "verify"), pairs, strict=True
            )
        ),
    )


def workers():
    def baseline_s(core):
        _, _, output = execute(HERE / "workloads.py", "baseline", cores=slice(core, core + 1))
        return json.loads(output)["unit_s"]

    work = "run", Z_TO_UU, "--primaries", 200_000
    command("run", Z_TO_UU, "--primaries", 1)
    (one, _), (two, megabytes) = command(*work), command(*work, "--workers", 2, cores=slice(2))
    alone = baseline_s(0)
    with ThreadPoolExecutor() as threads:
        together = sum(alone / each for each in threads.map(baseline_s, (0, 1)))
    print(f"\nTwo workers: {one / two:.2f}× one, start-up included, at {megabytes:.0f} MB each.")
    print(f"Two baselines side by side: {together:.2f}× one.")


def pictures():
    def rows():
        command("run", POWER_LAW)
        yield "`report` of the power law", "report.html", ("report", "run")
        command("run", written("[run]\nprimaries = 100\n[source]\nredshift = 100\nenergy = 1e26"))
        cascade = workload("cascade near 5000")
        for ending in ("svg", "png", "pdf", "html"):
            title = f"`tree` of {cascade['particles']:,} particles as {ending.upper()}"
            yield title, f"tree.{ending}", ("tree", "run", "--cascade", cascade["id"])

    def measured(title, file, arguments):
        seconds = statistics.median(command(*arguments, "--out", file)[0] for _ in range(3))
        size = Path(file).stat().st_size / 1e6
        return title, f"{seconds:.1f} s", f"{seconds / baseline_s:,.0f}", f"{size:.2f} MB"

    baseline_s = workload("tables 10")["baseline_s"]
    table(("work", "time", "in baseline events", "file"), (measured(*row) for row in rows()))


def thinning():
    found = workload("thinning")
    del found["megabytes"]
    table(
        ("`thinning`", "above 1e17 eV", "above 1e19 eV", "above 1e20 eV", "speed", "rows"),
        ((level, *(f"{ratio:.2f}×" for ratio in ratios)) for level, ratios in found.items()),
    )


if __name__ == "__main__":
    sections = {
        each.__name__: each for each in (rates, commands, scaling, workers, pictures, thinning)
    }
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        os.environ["NUCASCADE_CACHE"] = f"{scratch}/cache"
        for name in sys.argv[1:] or sections:
            sections[name]()
