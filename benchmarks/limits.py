"""The engine against bare C, at ten million agents, and at start-up. Run with: python -m benchmarks.limits."""

import ctypes
import os
import re
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import abm
from benchmarks.against_mesa import scenario_of
from benchmarks.timing import in_turn, timed

_SCALE = """
import abm
from functools import partial
from benchmarks.timing import in_turn, peak_megabytes
changes = {"days": 8, "replicates": 1, "exposure": None}
def run(founders, times):
    return sum(abm.run("daphnia-pulse", changes | {"start.juvenile": founders}).agent_steps for _ in range(times))
runs = partial(run, 10**5, 50), partial(run, 10**7, 1)
print(*(1e9 * seconds / job() for seconds, job in zip(in_turn(5, *runs), runs)))
print(peak_megabytes() / 1000)
"""
_MEMORY = """
import sys, abm
from benchmarks.timing import peak_megabytes
days, replicates = map(int, sys.argv[1:])
abm.run("daphnia-pulse", {"days": days, "replicates": replicates, "exposure": None, "max_agents": 20_000}, workers=2)
print(peak_megabytes())
"""
_ASSEMBLY = """
import gc, numba, abm
abm.run("daphnia-pulse", {"days": 1})
compiled = (each for each in gc.get_objects() if type(each) is numba.core.registry.CPUDispatcher)
(kernel,) = (each for each in compiled if each.__name__ == "run_steps")
print(kernel.inspect_asm(kernel.signatures[0]))
"""


def _python(*arguments: str, **environment: str) -> str:
    command = [sys.executable, "-W", "ignore", *arguments]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=True).stdout


def against_c() -> str:
    """Four days of 100,000 juveniles in C, against the whole run that Mesa is compared with."""
    scenario = scenario_of("daphnia-debtox")
    p, chemical, count = scenario.traits.body, scenario.traits.chemicals[0], 100_000
    body = (
        p.growth_rate,
        p.investment_ratio,
        p.puberty_length / p.maximum_length,
        p.maximum_reproduction,
        p.background_hazard,
    )
    toxic = (
        chemical.elimination_rate,
        chemical.effect_threshold,
        chemical.tolerance,
        chemical.survival_threshold,
        chemical.killing_rate,
    )
    values = np.array([*body, 1.0, 0.02, *toxic, scenario.step])
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(__file__).with_name("debtox_loop.c"), Path(folder, "loop.so")
        flags = ["-O3", "-march=native", "-fno-trapping-math"]  # without the last, gcc needs AVX-512 to vectorise it
        subprocess.run(["gcc", *flags, "-shared", "-fPIC", source, "-o", library], check=True)
        loop = ctypes.CDLL(str(library)).advance

    def in_c() -> float:
        columns = [np.full(count, start) for start in (p.birth_length / p.maximum_length, 0.0, 0.0, 1.0)]
        loop(
            ctypes.c_size_t(count),
            ctypes.c_size_t(40),
            *(ctypes.c_void_p(each.ctypes.data) for each in (values, *columns)),
        )
        return float(columns[0][0] * p.maximum_length)

    length, result = in_c(), abm.run(scenario, workers=1)
    bare, whole = in_turn(40, in_c, partial(abm.run, scenario, workers=1))
    bare, whole = 1e9 * bare / (40 * count), 1e9 * whole / result.agent_steps
    return (
        f"C {bare:.2f} ns per agent-step, engine {whole:.2f} ns: {whole / bare:.1f} times; "
        f"length on day 4 {length:.6f} and {result.daily.mean_length[4]:.6f}"
    )


def vector_instructions() -> str:
    """Count packed arithmetic in a freshly compiled kernel."""
    with tempfile.TemporaryDirectory() as folder:
        assembly = _python("-c", _ASSEMBLY, NUMBA_CACHE_DIR=folder)
    return (
        "packed vector instructions in the kernel: "
        f"{len(re.findall(r'v(?:mul|div|fn?m(?:add|sub)[0-9]*)pd', assembly))}"
    )


def scaling() -> str:
    """Eight days, with births and thinning."""
    few, many, peak = map(float, _python("-c", _SCALE).split())
    return f"100,000 agents {few:.1f} ns, ten million {many:.1f} ns ({many / few:.2f} times) in {peak:.2f} GB"


def memory() -> str:
    """The peak for a thinned population, and with twenty times the days or the replicates."""
    base, longer, more = (float(_python("-c", _MEMORY, *each)) for each in (("40", "16"), ("800", "16"), ("40", "320")))
    return f"40 days and 16 replicates {base:.0f} MB; 800 days {longer:.0f} MB; 320 replicates {more:.0f} MB"


def start_up() -> str:
    """Whole commands, against importing Mesa and numba."""
    commands = ("-c", "import mesa, numba"), ("-m", "abm", "--help"), ("-m", "abm", "run", "daphnia-pulse")
    imports, helping, running = in_turn(7, *(partial(_python, *command) for command in commands))
    with tempfile.TemporaryDirectory() as folder:
        first = timed(lambda: _python("-m", "abm", "run", "daphnia-pulse", NUMBA_CACHE_DIR=folder))[0]
    return (
        f"imports {imports:.2f} s; --help {helping / imports:.2f} times that, a run {running / imports:.2f} times; "
        f"first run {first:.0f} s"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", abm.ScenarioWarning)
    for benchmark in (against_c, vector_instructions, scaling, memory, start_up):
        print(benchmark(), flush=True)
