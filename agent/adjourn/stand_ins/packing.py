"""A stand-in as bytes: deflated MessagePack of plain arrays. Nothing in it is run."""

import math
import zlib
from dataclasses import asdict
from typing import Any

import msgpack
import numpy as np
from numpy.typing import NDArray
from pydantic import TypeAdapter

from adjourn.errors import InputError, refuse_newer
from adjourn.problems.base import LocalProblem, SharedVariable
from adjourn.problems.nonlinear import PRODUCT_OUTPUTS
from adjourn.problems.program import Cones, Program
from adjourn.stand_ins.dispatch import output
from adjourn.stand_ins.problem import NonlinearStandIn, StandIn

FORMAT_VERSION = 1
MAX_BYTES = 8 << 20
_MAX_UNPACKED_BYTES = 32 << 20
# Lists and maps of a byte an item take some sixty times that in memory.
_MAX_HEADER_BYTES = 2 << 20
_LIMITS = f"{MAX_BYTES >> 20} MiB, or {_MAX_UNPACKED_BYTES >> 20} MiB unpacked"
_DAMAGE = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)

_VARIABLES = TypeAdapter(tuple[SharedVariable, ...])
_CONES = TypeAdapter(Cones)


def pack(stand_in: StandIn | NonlinearStandIn) -> bytes:
    """A short header that describes the arrays, and then their bytes."""
    arrays = dict(stand_in.program.to_arrays())
    layout = str(arrays.pop("layout"))
    if stand_in.sizes is not None:
        arrays["sizes"] = stand_in.sizes
    plain = {
        name: it.astype("<f8" if it.dtype.kind == "f" else it.dtype.newbyteorder("<"))
        for name, it in arrays.items()
    }
    header = msgpack.packb(
        {
            "format": FORMAT_VERSION,
            "kind": stand_in.kind,
            "variables": _VARIABLES.dump_python(stand_in.variables),
            "layout": layout,
            "arrays": {name: (it.dtype.str, it.shape) for name, it in plain.items()},
        },
        default=lambda number: number.item(),
    )
    whole = b"".join((header, *(it.tobytes() for it in plain.values())))
    data = zlib.compress(whole, 1)
    if len(data) > MAX_BYTES or len(whole) > _MAX_UNPACKED_BYTES or len(header) > _MAX_HEADER_BYTES:
        raise InputError(f"the stand-in would be larger than {_LIMITS}")
    return data


def unpack(data: bytes) -> LocalProblem:
    try:
        return _restore(_inflate(data))
    except InputError:
        raise
    except (*_DAMAGE, zlib.error, msgpack.UnpackException) as error:
        raise InputError(f"the stand-in is damaged ({type(error).__name__})") from error


def _inflate(data: bytes) -> bytes:
    stream = zlib.decompressobj()
    whole = b"" if len(data) > MAX_BYTES else stream.decompress(data, _MAX_UNPACKED_BYTES + 1)
    if len(data) > MAX_BYTES or len(whole) > _MAX_UNPACKED_BYTES:
        raise InputError(f"the stand-in is larger than {_LIMITS}")
    _require(stream.eof and not stream.unused_data, "it is cut short, or goes on past its end")
    return whole


def _restore(whole: bytes) -> LocalProblem:
    unpacker = msgpack.Unpacker(max_buffer_size=_MAX_HEADER_BYTES)
    unpacker.feed(whole[:_MAX_HEADER_BYTES])
    header, start = unpacker.unpack(), unpacker.tell()
    refuse_newer("the stand-in", header["format"], FORMAT_VERSION)
    _require(isinstance(header["layout"], str), "its layout is not text")
    arrays: dict[str, NDArray[Any]] = {"layout": np.array(header["layout"])}
    for name, (kind, shape) in header["arrays"].items():
        whole_numbers = name.endswith(("/indices", "/indptr", "/shape"))
        _require(kind in (("<i4", "<i8") if whole_numbers else ("<f8",)), "a type is unknown")
        array = np.frombuffer(whole, kind, _count(shape), start).reshape(shape).copy()
        _require(name == "sizes" or np.isfinite(array).all(), "a number is not finite")
        arrays[name], start = array, start + array.nbytes
    _require(start == len(whole), "its arrays do not fill it")
    variables, sizes = _VARIABLES.validate_python(header["variables"]), arrays.pop("sizes", None)
    program = Program.from_arrays(arrays)
    _check_program(program)
    _check_variables(variables, program.shared_size, sizes)
    if header["kind"] == StandIn.kind:
        return StandIn(variables, program, sizes)
    _require(header["kind"] == NonlinearStandIn.kind, "its kind is unknown")
    _check_products(program)
    return NonlinearStandIn(variables, program)


def _check_products(program: Program) -> None:
    parts = [output(program, name)[0] for name in PRODUCT_OUTPUTS]
    chosen, cones = parts[0], program.cones
    _require(
        len({it.shape for it in parts}) == 1
        and (np.diff(chosen.indptr) == 1).all()
        and 0 < np.unique(chosen.indices[chosen.indices >= program.shared_size]).size == chosen.nnz
        and cones.zero + cones.nonnegative + sum(cones.second_order) == program.limits.size,
        "its products do not fit",
    )


def _check_program(program: Program) -> None:
    """The solvers are native code, and take these counts on trust."""
    cones, vectors = program.cones, (program.linear, program.limits, program.readout_offset)
    _require(_CONES.validate_python(asdict(cones)) == cones, "its cones are not counts")
    orders = [*cones.second_order, *cones.semidefinite]
    counts = [cones.zero, cones.nonnegative, cones.exponential, program.shared_size, *orders]
    _require(all(type(it) is int and it >= 0 for it in counts) and all(orders), "a count is bad")
    exponents = [*cones.power, *(it for each in cones.generalized_power for it in each)]
    _require(all(0 < it <= 1 for it in exponents), "an exponent is bad")
    rows = cones.zero + cones.nonnegative + sum(cones.second_order)
    rows += sum(it * (it + 1) // 2 for it in cones.semidefinite)
    rows += 3 * (cones.exponential + len(cones.power))
    rows += sum(len(it) + 1 for it in cones.generalized_power)
    outputs = sum(map(_count, (*program.value_shapes.values(), *program.dual_shapes.values())))
    _require(
        all(it.ndim == 1 for it in vectors)
        and (rows, outputs) == (program.limits.size, program.readout_offset.size)
        and program.shared_size <= program.linear.size
        and math.isfinite(program.offset),
        "its sizes do not fit",
    )
    defining = program.rows[:, : program.shared_size]
    _require(
        (np.diff(defining.indptr) == 1).all()
        and (np.abs(defining.data) == 1).all()
        and np.unique(defining.indices[defining.indices < cones.zero]).size == defining.nnz,
        "each shared entry must have one equation of its own",
    )


def _check_variables(
    variables: tuple[SharedVariable, ...], size: int, sizes: NDArray[Any] | None
) -> None:
    _require(sum(_count(it.shape) for it in variables) == size, "its variables do not fit")
    _require(len({it.name for it in variables}) == len(variables), "a name stands twice")
    for it in variables:
        figures = [each for each in (it.penalty, it.spread, it.price) if each is not None]
        usable = all(0 < each < math.inf for each in figures) and math.isfinite(it.start)
        _require(usable and it.tolerance > 0 and it.cost_tolerance > 0, "a scale is bad")
    if sizes is not None:
        usable = sizes.shape == (3, size) and not (np.isinf(sizes).any() or (sizes[1:] <= 0).any())
        _require(usable, "a scale is bad")


def _count(shape: Any) -> int:
    _require(len(shape) <= 32 and all(type(it) is int and it >= 0 for it in shape), "a bad shape")
    return int(math.prod(shape))


def _require(holds: object, otherwise: str) -> None:
    if not holds:
        raise InputError(f"the stand-in is damaged: {otherwise}")
