"""Compiling a model once for all values of its Parameters, by cvxpy's DPP tensors."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from adjourn.problems import leaves
from adjourn.problems.groups import Indices
from adjourn.problems.model import Compilation, Model
from adjourn.problems.parametric import ParametricProgram


class NotAffineError(Exception):
    """The compiled numbers are not affine in the Parameters, as far as cvxpy can tell."""


def build_parametric(model: Model, parameters: Sequence[cp.Parameter]) -> ParametricProgram:
    """Its vector of parameters is `leaves.read(parameters)`, and they are all of the model's."""
    with leaves.holding(parameters, leaves.samples(parameters)):
        try:
            compiled = Compilation(model, parametric=True)
        except cp.error.DPPError:
            raise NotAffineError from None
        inner = compiled.data["param_prob"]
        sources = _sources(inner, parameters)
    count, size = compiled.data["A"].shape
    width = int(sources[-1]) + 1

    def tensor(given: Any, places: Indices) -> tuple[Indices, sparse.csr_matrix]:
        """The places that it fills, these among them, and a row for each."""
        entries = sparse.coo_matrix(given)
        entries.eliminate_zeros()
        filled = np.union1d(entries.row, places)
        at = np.searchsorted(filled, entries.row), sources[entries.col]
        return filled, sparse.csr_matrix((entries.data, at), shape=(filled.size, width))

    def numbered(places: Indices, height: int, first: int) -> sparse.csc_matrix:
        column, row = np.divmod(places, height)
        numbers = first + np.arange(places.size, dtype=float)
        return sparse.csc_matrix((numbers, (row, column)), shape=(height, size))

    # cvxpy 1.7 calls the cost's tensor c.
    _, cost = tensor(inner.q if hasattr(inner, "q") else inner.c, np.arange(size + 1))
    in_rows, affine = tensor(inner.A, size * count + np.arange(count))
    in_quadratic, curved = tensor(
        sparse.csr_matrix((0, 0)) if inner.P is None else inner.P, np.arange(0)
    )
    # Numbers stand in for the data, to see where `arrange` puts each. A sign goes along.
    table = sparse.vstack(
        (sparse.csr_matrix((1, width)), cost, -affine[:-count], affine[-count:], curved), "csr"
    )
    first_limit = size + 2 + in_rows.size - count
    pattern = compiled.arrange(
        numbered(in_quadratic, size, first_limit + count),
        1.0 + np.arange(size),
        size + 1.0,
        numbered(in_rows[:-count], count, size + 2),
        first_limit + np.arange(count, dtype=float),
        np.ones(count, dtype=bool),
    )

    def looked_up(*parts: Any) -> sparse.csr_matrix:
        numbers = np.concatenate(parts)
        return sparse.diags(np.sign(numbers)) @ table[np.abs(numbers).astype(np.intp)]

    # The readout's columns for the duals come last, and hold constants.
    of_values, of_duals = np.split(
        pattern.readout.data, [pattern.readout.indptr[pattern.linear.size]]
    )
    constants = sparse.csr_matrix(of_duals[:, np.newaxis]) @ sparse.eye(1, width, width - 1)
    entries = looked_up(pattern.quadratic.data, pattern.rows.data, of_values), constants
    vectors = looked_up(pattern.linear, [pattern.offset], pattern.limits, pattern.readout_offset)
    tensors = sparse.vstack(entries, "csc"), vectors.tocsc()
    for each in tensors:
        # A stored zero would turn an infinite parameter into NaN.
        each.eliminate_zeros()
        each.sort_indices()
    return ParametricProgram(replace(pattern, offset=0.0), *tensors)


def _sources(inner: Any, parameters: Sequence[cp.Parameter]) -> Indices:
    """For each entry of cvxpy's vector of parameters, its place in ours. Both end in a 1.

    cvxpy puts Parameters of its own in place of symmetric, sparse and complex ones. Their entries
    are recognized by the sample values that they took over.
    """
    ends = np.cumsum([0, *map(leaves.length, parameters)])
    starts = {it.id: start for it, start in zip(parameters, ends, strict=False)}
    samples = leaves.read(parameters)
    place_of: dict[float, int] = {}
    for parameter, start, end in zip(parameters, ends, ends[1:], strict=False):
        if parameter.id not in inner.param_id_to_col:
            place_of |= {round(samples[at], 10): at for at in range(start, end)}
    sources = np.full(inner.total_param_size + 1, ends[-1], dtype=np.intp)
    seen: set[float] = set()
    for each in inner.parameters:
        if each.id in starts:
            places = starts[each.id] + np.arange(each.size).reshape(each.shape).ravel("F")
        else:
            taken = [round(it, 10) for it in np.ravel(each.value, "F")]
            if len(set(taken) - seen - {0.0}) < len(taken) or not set(taken) <= place_of.keys():
                raise NotAffineError
            seen.update(taken)
            places = np.array([place_of[it] for it in taken])
        sources[inner.param_id_to_col[each.id] :][: each.size] = places
    # cvxpy 1.7 puts its present values in place of every Parameter if one is complex.
    if not all(((start <= sources) & (sources < end)).any() for start, end in pairwise(ends)):
        raise NotAffineError
    return sources
