#!/usr/bin/env python3
"""An evaluator for `carryforge explore`: Yosys maps a design, and OpenSTA times it.

Usage: evaluate.py CELLS.lib DRIVER_CELL [TARGET_NS] DESIGN.v

It prints {"area": ..., "delay": ..., "power": ...}, in the library's unit of area, ns and µW.
Each input is driven by DRIVER_CELL, each output carries 4 fF, and inputs switch with an
activity of 0.1 at 1 GHz. The mapping keeps the design's structure.
"""

import gzip
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

LOAD_FF = 4

SYNTHESIS = """
read_verilog design.v
hierarchy -auto-top; proc; flatten; alumacc; techmap; opt_clean; rename -top top
abc -liberty cells.lib -constr abc.constr -script abc.script
opt_clean -purge
tee -q -o area.txt stat -liberty cells.lib
write_verilog -noattr mapped.v
"""

TIMING = """
read_liberty cells.lib
read_verilog mapped.v
link_design top
set_cmd_units -time ns -capacitance fF
create_clock -name clock -period 1
set_input_delay -clock clock 0 [all_inputs]
set_output_delay -clock clock 0 [all_outputs]
set_driving_cell -lib_cell {driver} [all_inputs]
set_load {load} [all_outputs]
set_power_activity -input -activity 0.1
report_checks -digits 5
report_power -digits 5
"""


def run(command: list[str], folder: Path) -> str:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{command[0]} failed: {done.stdout}{done.stderr}")
    return done.stdout


def figure(pattern: str, report: str) -> float:
    found = re.search(pattern, report, re.MULTILINE)
    if not found:
        sys.exit(f"{report}\nnothing in this report fits {pattern}")
    return float(found[1])


def evaluate(library: Path, driver: str, target_ns: float | None, design: Path, folder: Path) -> dict[str, float]:
    cells = library.read_bytes()
    (folder / "cells.lib").write_bytes(gzip.decompress(cells) if library.suffix == ".gz" else cells)
    goal = f"-D {round(1000 * target_ns)}" if target_ns else ""
    files = {
        "design.v": design.read_text(),
        "abc.constr": f"set_driving_cell {driver}\nset_load {LOAD_FF}\n",
        "abc.script": f"strash\nmap -G 250 {goal}\ntopo\nbuffer -c\ntopo\nupsize {goal}\ndnsize {goal}\n",
        "synthesis.ys": SYNTHESIS,
        "timing.tcl": TIMING.format(driver=driver, load=LOAD_FF),
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    run(["yosys", "-q", "-s", "synthesis.ys"], folder)
    timing = run(["sta", "-no_init", "-no_splash", "-exit", "timing.tcl"], folder)
    return {
        "area": figure(r"Chip area.*: (\S+)", (folder / "area.txt").read_text()),
        "delay": figure(r"(\S+)\s+data arrival time", timing),
        "power": round(1e6 * figure(r"^Total(?:\s+\S+){3}\s+(\S+)", timing), 3),
    }


def main() -> None:
    if len(sys.argv) not in (4, 5) or not re.fullmatch(r"\w+", sys.argv[2]):
        sys.exit(__doc__)
    library, driver, *target, design = sys.argv[1:]
    with tempfile.TemporaryDirectory() as folder:
        target_ns = float(target[0]) if target else None
        print(json.dumps(evaluate(Path(library), driver, target_ns, Path(design), Path(folder))))


if __name__ == "__main__":
    main()
