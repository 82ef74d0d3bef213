"""QALYs under draws and cycle by cycle, the fused kernel, and the scorer in a model's own loop."""

import re
import tracemalloc
from functools import partial
from pathlib import Path

import numba
import numpy as np

import qolfast as qf
from benchmarks.baselines import extension, numpy_scorer, random_levels, table_positions
from benchmarks.harness import best_times, duration, ratio
from benchmarks.scoring import check_equal, limit_contenders
from qolfast._catalogue.models import parameters


def inner_loops(report, vs):
    x, table, out = random_levels(vs, 20_000), vs.values(), np.empty(20_000)
    loops, utility = extension("inner_loops", "-O3"), vs.numba

    @numba.njit
    def by_lookup(table, x, out):
        for i in range(len(x)):
            index = (((x[i, 0] * 5 + x[i, 1]) * 5 + x[i, 2]) * 5 + x[i, 3]) * 5 + x[i, 4] - 781
            out[i] = table[np.uint64(index)]

    @numba.njit
    def by_levels(x, out):
        for i in range(len(x)):
            out[i] = utility(x[i, 0], x[i, 1], x[i, 2], x[i, 3], x[i, 4])

    @numba.njit
    def by_row(x, out):
        for i in range(len(x)):
            out[i] = utility(x[i])

    report.table("In a compiled loop", ["Call", "Time", "Over a bare lookup"])
    for name, ours, bare in [
        ("Cython `utility`", partial(loops.by_utility, vs), loops.by_lookup),
        ("Cython `eq5d`", partial(loops.by_eq5d, vs), loops.by_lookup),
        ("Numba, five levels", by_levels, by_lookup),
        ("Numba, a row", by_row, by_lookup),
    ]:
        contenders = [partial(ours, x, out), partial(bare, table, x, out)]
        check_equal(contenders, out)
        mine, theirs = best_times(*contenders, seconds=1)
        report.row(name, duration(mine / len(x)), ratio(mine / theirs))


def peak_of(call):
    tracemalloc.start()
    result = call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return result, peak


def fused_qaly(report, people=10**6, cycles=40):
    report.table(
        "QALYs of a million people over 40 cycles, from int8 levels",
        [
            "Value set",
            "Threads",
            "Time",
            "Faster than NumPy",
            "Of the memory limit",
            "Beyond the result",
        ],
    )
    times = np.arange(float(cycles))
    weights = np.trapezoid(np.eye(cycles), times) / 1.035**times
    for id in ("eq5d5l-dk", "hui3-jp"):
        vs = qf.value_set(id)
        rows = random_levels(vs, people * cycles)
        levels, block = rows.reshape(people, cycles, -1), 5000
        score, utilities = numpy_scorer(vs, block * cycles), np.empty(block * cycles)

        def with_numpy(rows=rows, score=score, utilities=utilities, block=block):
            out = np.empty(people)
            for start in range(0, people, block):
                score(list(rows[start * cycles : (start + block) * cycles].T), utilities)
                np.matmul(utilities.reshape(block, cycles), weights, out=out[start : start + block])
            return out

        ours = [partial(vs.qaly, levels, times, discount=0.035, threads=n) for n in (1, 2)]
        np.testing.assert_allclose(ours[0](), with_numpy(), rtol=0, atol=1e-12)
        limits = limit_contenders([levels.reshape(people, -1)], np.empty(people))
        one, two, numpy, *limit = best_times(*ours, with_numpy, *limits, seconds=1)
        for count, seconds in ((1, one), (2, two)):
            result, peak = peak_of(ours[count - 1])
            report.row(
                f"`{id}`",
                count,
                duration(seconds),
                ratio(numpy / seconds),
                f"{min(limit) / seconds:.0%}" if count == 1 else "",
                f"{(peak - result.nbytes) / 1000:.0f} kB",
            )


def histories(vs, people, cycles):
    """Simulated: each dimension moves now and then, so that people stay in a state for a while."""
    rng, tops = np.random.default_rng(1), np.array(vs.instrument.levels, np.int8)
    levels = np.ones((people, cycles, len(tops)), np.int8)
    for cycle in range(1, cycles):
        chance = rng.integers(0, 100, levels[:, 0].shape, np.int8)
        levels[:, cycle] = (levels[:, cycle - 1] + (chance < 6) - (chance >= 98)).clip(1, tops)
    return levels


def with_errors(vs):
    """The set with made-up standard errors, which do not affect the time."""
    if vs._definition.uncertainty:
        return vs
    names = list(parameters(vs._definition.model, vs.instrument))
    errors = {"parameters": names, "standard_errors": [0.003] * len(names)}
    return qf.ValueSet.from_dict(vs.to_dict() | {"uncertainty": errors})


@numba.njit
def count(positions, states):
    years = np.zeros(states)
    for position in positions:
        years[position] += 1
    return years


def floors_of_a_product(vs, levels, draws):
    """Counting states by known positions; and the counts, by halves, times one half's draws."""
    tops = vs.instrument.levels
    first, second = table_positions(vs, levels.reshape(-1, len(tops))).T.astype(np.uint32)
    shape = np.prod(tops[:4]), np.prod(tops[4:])
    counting = partial(count, first * np.uint32(shape[1]) + second, np.prod(shape))
    drawn = np.random.default_rng(1).random((shape[1], draws))
    return counting, partial(np.matmul, counting().reshape(shape), drawn)


def under_draws(report, cycles=40):
    report.table(
        "A cohort's QALYs under 1,000 draws",
        ["Value set", "Histories", "Person-cycles", "Time", "Over one `vs.qaly` (at most 3x)"],
    )
    for id, kind, people in [
        ("eq5d5l-dk", "simulated", 10**5),
        ("eq5d5l-dk", "simulated", 10**6),
        ("eq5d5l-dk", "random", 10**5),
        ("eq5d5l-dk", "with deaths", 10**5),
        ("eq5d5l-uk-crosswalk", "simulated", 10**5),
        ("15d-dk", "simulated", 10**5),
        ("hui3-jp", "simulated", 10**5),
        ("hui3-jp", "simulated", 10**6),
    ]:
        vs, options = with_errors(qf.value_set(id)), {"discount": 0.035, "threads": 1}
        levels, draws = histories(vs, people, cycles), vs.draws(1000, seed=1)
        if kind == "random":
            levels = random_levels(vs, people * cycles).reshape(levels.shape)
        if kind == "with deaths":
            options["death"] = np.random.default_rng(1).uniform(0, 60, people)
        calls = [
            partial(each.qaly, levels, np.arange(cycles), **options)
            for each in (draws, vs, draws[7])
        ]
        np.testing.assert_allclose(calls[0]()[7], calls[2]().mean(), rtol=0, atol=1e-9)
        every, one = best_times(*calls[:2], seconds=2)
        size = f"{people * cycles // 10**6} million"
        report.row(f"`{id}`", kind, size, duration(every), ratio(every / one, at_most=3))
        if id == "hui3-jp":
            *floors, one = best_times(*floors_of_a_product(vs, levels, len(draws)), calls[1])
            for part, floor in zip(("counting", "matrix product"), floors, strict=True):
                report.row(f"`{id}`", f"{part} alone", size, duration(floor), ratio(floor / one))


def cycle_by_cycle(report, vs, cycles=40):
    report.table(
        "QALYs cycle by cycle, with no history",
        ["People", "Dead", "A person and cycle", "Scoring alone", "Faster than NumPy (5x)"],
    )
    times = np.arange(float(cycles))
    weights = np.trapezoid(np.eye(cycles), times) / 1.035**times
    for people, dying in [(10**4, True), (10**5, False), (10**5, True), (10**6, True)]:
        states = random_levels(vs, people)
        death = np.random.default_rng(1).uniform(0, 2 * cycles, people)
        alive = [death > time if dying else None for time in times]
        score, utilities = numpy_scorer(vs, people, validate=False), np.empty(people)

        def with_numpy(states=states, alive=alive, score=score, utilities=utilities):
            total = np.zeros(len(states))
            for weight, living in zip(weights, alive, strict=True):
                score(list(states.T), utilities)
                np.multiply(utilities, weight, out=utilities)
                if living is not None:
                    np.multiply(utilities, living, out=utilities)
                total += utilities
            return total

        def ours(states=states, alive=alive):
            tally = vs.tally(len(states), discount=0.035, threads=1)
            for time, living in zip(times, alive, strict=True):
                tally.add(states, time, alive=living)
            return tally.qalys

        np.testing.assert_allclose(ours(), with_numpy(), rtol=0, atol=1e-12)
        scoring = partial(vs.score, states, out=utilities, threads=1)
        mine, numpy, alone = best_times(ours, with_numpy, scoring, seconds=3)
        report.row(
            f"{people:,}",
            "up to half" if dying else "none",
            duration(mine / people / cycles),
            duration(alone / people),
            ratio(numpy / mine, at_least=5),
        )


def microsimulation(report):
    """The manual's own code."""
    page = (Path(__file__).parents[1] / "docs" / "simulation.md").read_text()
    blocks = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    by_numpy, by_numba = (next(b for b in blocks if mark in b) for mark in ("hazard =", "njit"))
    names = {"np": np, "qf": qf}
    (numpy,) = best_times(partial(exec, by_numpy, names), seconds=0)
    exec(by_numba, names)  # which checks the two means against each other
    arguments = names["people"], names["risk"], 1.035 ** -names["years"], names["rng"]
    (compiled,) = best_times(partial(names["simulate"], *arguments), seconds=0)
    report.table("The manual's microsimulation", ["People", "NumPy", "Numba", "Faster"])
    report.row(f"{names['people']:,}", duration(numpy), duration(compiled), ratio(numpy / compiled))


def run(report):
    vs = qf.value_set("eq5d5l-dk")
    under_draws(report)
    cycle_by_cycle(report, vs)
    microsimulation(report)
    fused_qaly(report)
    inner_loops(report, vs)
