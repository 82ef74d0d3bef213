"""What an expert would write without qolfast: NumPy lookups and Numba loops that validate.

Both read the set's own tables, so that their results can be compared bit for bit.
"""

from __future__ import annotations

import itertools
import sys
import tempfile
from functools import cache
from importlib import import_module
from pathlib import Path

import numba
import numpy as np

import qolfast as qf
from qolfast._kernels.tables import group_stops


def random_levels(vs, rows, seed=1):
    """Uniformly random states: the hardest case for the cache."""
    rng = np.random.default_rng(seed)
    pattern = rng.integers(
        1,
        np.array(vs.instrument.levels) + 1,
        (min(rows, 1_000_003), len(vs.instrument.levels)),
        np.int8,
    )
    return np.resize(pattern, (rows, pattern.shape[1]))


def _groups(vs):
    tables = vs._tables.arrays
    stops = group_stops(len(vs.instrument.levels), len(tables))
    return list(zip(tables, itertools.starmap(range, itertools.pairwise([0, *stops])), strict=True))


def table_positions(vs, levels):
    """Each row's position in each of the set's tables."""
    at = [
        np.ravel_multi_index(levels.T[dims] - 1, [vs.instrument.levels[j] for j in dims])
        for _, dims in _groups(vs)
    ]
    # Half a page in: loads that follow stores to the same place in a page wait for them.
    positions = np.empty(len(levels) * len(at) + 1024, np.uint16)[1024:].reshape(-1, len(at))
    return np.stack(at, axis=1, out=positions, casting="unsafe")


def numpy_scorer(vs, rows, validate=True):
    """score(columns, out): an int16 index by Horner's rule, then `take` into `out`.

    It allocates nothing, and works in blocks that stay in the last cache: smaller ones are slower.
    """
    levels, groups, product = vs.instrument.levels, _groups(vs), vs._tables.product
    top, scale, _ = vs._tables.constants
    block = min(rows, 1 << 18)
    index, level = np.empty((2, block), np.int16)
    spare = np.empty((2, block))
    combine = np.multiply if product else np.add
    firsts = [
        np.ravel_multi_index([1] * len(dims), [levels[j] for j in dims]) for _, dims in groups
    ]

    def look_up(k, columns, out):
        table, dims = groups[k]
        at = index[: len(out)]
        for j in dims:
            column, narrow = columns[j], (index if j == dims[0] else level)[: len(out)]
            np.copyto(narrow, column, casting="unsafe")
            # int8 is checked after the copy, where it is contiguous; wider types could wrap.
            checked = narrow if column.itemsize == 1 else column
            if validate and (checked.min() < 1 or checked.max() > levels[j]):
                raise ValueError("invalid level")
            if validate and column.dtype.kind == "f" and not (narrow == column).all():
                raise ValueError("invalid level")
            if j != dims[0]:
                at *= np.int16(levels[j])
                at += narrow
        at -= np.int16(firsts[k])
        return table.take(at, out=out, mode="wrap")

    def score(columns, out):
        for start in range(0, len(out), block):
            part = out[start : start + block]
            views = [column[start : start + block] for column in columns]
            a, b = spare[:, : len(part)]
            look_up(0, views, part)
            if len(groups) == 1:
                continue
            combine(part, look_up(1, views, a), out=part)
            if len(groups) == 4:
                combine(part, combine(look_up(2, views, a), look_up(3, views, b), out=a), out=part)
            if product:
                part -= 1
                part *= scale
                part += top
            else:
                part /= scale
        return out

    return score


@cache
def _compile(source):
    namespace = {"np": np, "BLANK": np.array([1, np.nan])}
    exec(source, namespace)
    return numba.njit(namespace["loop"], nogil=True, error_model="numpy")


def _checks(levels, cell, gap, branching):
    """Lines that validate a row and set l0, l1, ... to its levels from 0."""
    lines = ["gaps = False"] if gap else []
    for j, count in enumerate(levels):
        lines += [f"v = {cell.format(j)}"]
        if gap and branching:
            lines += [f"if {gap}:", "    gaps, v = True, 1"]
        elif gap:
            lines += [f"gap = {gap}", "gaps |= gap", "v = (v if v > -1.0 else -1.0) + 2 * gap"]
        lines += [
            f"l{j} = np.int64(v) - 1",
            f"if np.uint64(l{j}) >= {count} or l{j} + 1 != v:",
            "    return False",
        ]
    return lines


def numba_scorer(vs, matrix, gap=None, branching=True):
    """score(matrix or columns, out): the loop as written by hand for this one instrument.

    `gap` is a test of the cell `v`. For NaN, the loop can also be written without `branching`,
    as a compiler may turn a choice into a jump that random gaps defeat.
    """
    levels, groups, (top, scale, _) = vs.instrument.levels, _groups(vs), vs._tables.constants
    checks = _checks(levels, "x[i, {}]" if matrix else "x[{}][i]", gap, branching)
    lines = ["def loop(x, tables, out):", "    for i in range(len(out)):"]
    lines += [f"        {line}" for line in checks]
    entries = []
    for k, (_, dims) in enumerate(groups):
        index = f"l{dims[0]}"
        for j in dims[1:]:
            index = f"({index}) * {levels[j]} + l{j}"
        entries.append(f"tables[{k}][np.uint64({index})]")
    sign = " * " if vs._tables.product else " + "
    value = sign.join(f"({sign.join(entries[k : k + 2])})" for k in range(0, len(entries), 2))
    if len(groups) > 1:
        value = (
            f"{top} + {scale} * ({value} - 1.0)" if vs._tables.product else f"({value}) / {scale}"
        )
    if gap:
        value = f"np.nan if gaps else {value}" if branching else f"{value} * BLANK[np.uint8(gaps)]"
    loop = _compile("\n".join([*lines, f"        out[i] = {value}", "    return True"]))

    def score(x, out):
        if not loop(x, vs._tables.arrays, out):
            raise ValueError("invalid level")
        return out

    return score


@cache
def extension(name, *flags):
    """Compile and import benchmarks/<name>.pyx."""
    from Cython.Build import cythonize
    from setuptools import Distribution, Extension

    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, f"{name}.pyx")
        source.write_bytes(Path(__file__).with_name(source.name).read_bytes())
        module = Extension(name, [str(source)], [qf.get_include()], extra_compile_args=list(flags))
        build = Distribution({"ext_modules": cythonize(module, quiet=True)}).get_command_obj(
            "build_ext"
        )
        build.build_lib = build.build_temp = folder
        build.ensure_finalized()
        build.run()
        sys.path.insert(0, folder)
        try:
            return import_module(name)
        finally:
            sys.path.remove(folder)
