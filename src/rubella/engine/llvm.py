"""The only module that knows LLVM: lane values with Python's operators, and control flow.

Arithmetic on a `Lanes` value does not compute anything. It appends an instruction to a `Program`,
which then does that arithmetic for several runs at once.
"""

from __future__ import annotations

import ctypes
import struct
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any

from rubella.base.stopping import current_switch
from rubella.engine.cache import cached
from rubella.engine.stack import on_own_stack

WIDTH = 8
NARROW = 4
"""The lanes that fit one AVX2 register."""
_OPTIMIZED_LINES = 12_000  # beyond this, LLVM's optimiser costs more time than it saves
_INTRINSICS = ("fabs", "sqrt", "floor", "rint")
_LOCK = threading.Lock()  # LLVM's global context is not thread-safe


class LoadError(Exception):
    """Machine code cannot be made or run on this computer."""


class Value:
    element = kind = ""

    def __init__(self, program: Program, name: str) -> None:
        self.program, self.name = program, name
        self.kind = self.kind or f"<{program.width} x {self.element}>"

    def __str__(self) -> str:
        return f"{self.kind} {self.name}"

    def __bool__(self) -> bool:
        raise TypeError("a lane value has no truth until the program runs")

    def lift(self, other: Any) -> Any:
        """A Python number as a constant of this kind."""
        return other if isinstance(other, Value) else type(self)(self.program, self._literal(other))

    def _literal(self, number: Any) -> str:
        raise NotImplementedError


def _operator(instruction: str, *, swap: bool = False, test: bool = False) -> Callable[..., Any]:
    def apply(self: Value, other: Any) -> Any:
        a, b = (self.lift(other), self) if swap else (self, self.lift(other))
        return self.program.emit(Mask if test else type(self), f"{instruction} {a}, {b.name}")

    return apply


class Mask(Value):
    """True or false in each lane."""

    element = "i1"
    __and__, __or__, __xor__ = map(_operator, ("and", "or", "xor"))

    def _literal(self, number: Any) -> str:
        return f"splat (i1 {int(bool(number))})"

    def __invert__(self) -> Any:
        return self ^ True


class Lanes(Value):
    """A floating-point number in each lane."""

    element = "double"
    __add__ = __radd__ = _operator("fadd contract")
    __mul__ = __rmul__ = _operator("fmul contract")
    __sub__, __rsub__ = _operator("fsub contract"), _operator("fsub contract", swap=True)
    __truediv__, __rtruediv__ = _operator("fdiv"), _operator("fdiv", swap=True)
    __lt__, __le__ = _operator("fcmp olt", test=True), _operator("fcmp ole", test=True)
    __gt__, __ge__ = _operator("fcmp ogt", test=True), _operator("fcmp oge", test=True)
    equals = _operator("fcmp oeq", test=True)

    def _literal(self, number: Any) -> str:
        return f"splat (double 0x{struct.pack('>d', number).hex().upper()})"

    def __neg__(self) -> Any:
        return self.program.emit(Lanes, f"fneg {self}")

    def __abs__(self) -> Any:
        return self._intrinsic("fabs")

    def sqrt(self) -> Any:
        return self._intrinsic("sqrt")

    def floor(self) -> Any:
        return self._intrinsic("floor")

    def nearest(self) -> Any:
        return self._intrinsic("rint")

    def across(self) -> Any:
        """The sum over the lanes, in each of them. The order is fixed, and so is the rounding."""
        width = self.program.width
        total, distance = self, width // 2
        while distance:
            places = ", ".join(f"i32 {lane ^ distance}" for lane in range(width))
            swap = f"shufflevector {total}, {total}, <{width} x i32> <{places}>"
            total, distance = total + self.program.emit(Lanes, swap), distance // 2
        return total

    def bits(self) -> Any:
        return self.program.emit(Bits, f"bitcast {self} to <{self.program.width} x i64>")

    def _intrinsic(self, name: str) -> Any:
        return self.program.emit(
            Lanes, f"call {self.kind} @llvm.{name}.v{self.program.width}f64({self})"
        )


class Bits(Value):
    """A 64-bit word in each lane."""

    element = "i64"
    __add__, __sub__, __and__, __or__, __xor__ = map(_operator, ("add", "sub", "and", "or", "xor"))
    __lshift__, __rshift__ = _operator("shl"), _operator("lshr")

    def _literal(self, number: Any) -> str:
        return f"splat (i64 {number})"

    def real(self) -> Any:
        return self.program.emit(Lanes, f"bitcast {self} to {self.program.real}")


class Index(Value):
    """One whole number, the same for all lanes."""

    kind = "i64"
    __add__ = __radd__ = _operator("add")
    __mul__ = __rmul__ = _operator("mul")
    __sub__, __rsub__ = _operator("sub"), _operator("sub", swap=True)

    def _literal(self, number: Any) -> str:
        return str(number)


class Memory(Value):
    """An array of doubles. Indexing reads or writes a neighbour for each lane."""

    kind = "ptr"

    def at(self, offset: Index | int) -> Memory:
        index = offset if isinstance(offset, Index) else f"i64 {offset}"
        moved: Memory = self.program.emit(Memory, f"getelementptr double, {self}, {index}")
        return moved

    def __getitem__(self, offset: Index | int) -> Any:
        return self.program.emit(Lanes, f"load {self.program.real}, {self.at(offset)}, align 8")

    def __setitem__(self, offset: Index | int, value: Lanes) -> None:
        self.program.lines.append(f"store {value}, {self.at(offset)}, align 8")

    def broadcast(self, offset: Index | int) -> Any:
        """One element, copied to every lane."""
        emit = self.program.emit
        one = emit(Value, f"load double, {self.at(offset)}").name
        first = emit(Lanes, f"insertelement {self.program.real} poison, double {one}, i32 0")
        return emit(
            Lanes, f"shufflevector {first}, {first}, <{self.program.width} x i32> zeroinitializer"
        )

    def gather(self, offset: Index | int, stride: int) -> Any:
        """An element for each lane, `stride` apart."""
        emit, lanes = self.program.emit, self.program.constant(0.0)
        for lane in range(self.program.width):
            one = emit(Value, f"load double, {self.at(offset + lane * stride)}").name
            lanes = emit(Lanes, f"insertelement {lanes}, double {one}, i32 {lane}")
        return lanes

    def put(self, offset: Index | int, value: Lanes) -> None:
        """Write one element, from the first lane."""
        one = self.program.emit(Value, f"extractelement {value}, i32 0").name
        self.program.lines.append(f"store double {one}, {self.at(offset)}")

    def index(self, offset: Index | int) -> Any:
        """One element of an array of 64-bit whole numbers."""
        return self.program.emit(Index, f"load i64, {self.at(offset)}")


class Cell:
    """A variable that keeps its value from one pass of a loop to the next."""

    def __init__(self, value: Value) -> None:
        self.program, self.type, self.kind = value.program, type(value), value.kind
        self.name = f"%cell{len(self.program.cells)}"
        self.program.cells.append(f"{self.name} = alloca {value.kind}")
        self.set(value)

    def get(self) -> Any:
        return self.program.emit(self.type, f"load {self.kind}, ptr {self.name}")

    def set(self, value: Any, only: Mask | None = None) -> None:
        value = value if only is None else where(only, value, self.get())
        self.program.lines.append(f"store {value}, ptr {self.name}")


def where(mask: Mask, then: Any, otherwise: Any) -> Any:
    """Per lane, `then` where the mask is true and `otherwise` elsewhere."""
    like = next((v for v in (then, otherwise) if isinstance(v, Value)), Lanes(mask.program, ""))
    return mask.program.emit(
        type(like), f"select {mask}, {like.lift(then)}, {like.lift(otherwise)}"
    )


class Program:
    """One function that takes some arrays and then some whole numbers."""

    def __init__(self, arrays: int, counts: int, width: int = WIDTH) -> None:
        self.width, self.real = width, f"<{width} x double>"
        self.lines: list[str] = []
        self.cells: list[str] = []
        self.arrays = [Memory(self, f"%array{i}") for i in range(arrays)]
        self.counts = [Index(self, f"%count{i}") for i in range(counts)]

    def emit(self, kind: type[Value], instruction: str) -> Any:
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return kind(self, name)

    def constant(self, number: float) -> Any:
        return Lanes(self, "").lift(number)

    def _any(self, mask: Mask) -> Value:
        packed = self.emit(Value, f"bitcast {mask} to i{self.width}").name
        condition: Value = self.emit(Value, f"icmp ne i{self.width} {packed}, 0")
        return condition

    def _continue_if(self, condition: Value, otherwise: str) -> None:
        label = f"next{len(self.lines)}"
        self.lines += [f"br i1 {condition.name}, label %{label}, label %{otherwise}", f"{label}:"]

    @contextmanager
    def _loop(self) -> Iterator[str]:
        top, end = f"top{len(self.lines)}", f"end{len(self.lines)}"
        self.lines += [f"br label %{top}", f"{top}:"]
        yield end
        self.lines += [f"br label %{top}", f"{end}:"]

    @contextmanager
    def while_any(self, test: Callable[[], Mask]) -> Iterator[Mask]:
        """Repeat while `test` holds in some lane, and yield the lanes where it does."""
        with self._loop() as end:
            mask = test()
            self._continue_if(self._any(mask), end)
            yield mask

    @contextmanager
    def _if(self, condition: Value) -> Iterator[None]:
        end = f"skip{len(self.lines)}"
        self._continue_if(condition, end)
        yield
        self.lines += [f"br label %{end}", f"{end}:"]

    def return_if_stopped(self) -> None:
        """For loops that may take long. The call then raises `Stopped`."""
        flag = self.emit(Index, "load volatile i64, ptr %switch")
        with self._if(self.emit(Value, f"icmp ne {flag}, 0")):
            self.lines += ["ret void", f"after{len(self.lines)}:"]

    def if_any(self, mask: Mask) -> AbstractContextManager[None]:
        return self._if(self._any(mask))

    def if_equal(self, index: Index, number: int) -> AbstractContextManager[None]:
        return self._if(self.emit(Value, f"icmp eq {index}, {number}"))

    @contextmanager
    def range(self, start: Index | int, stop: Index | int, step: int = 1) -> Iterator[Any]:
        counter = Cell(Index(self, "").lift(start))
        with self._loop() as end:
            index = counter.get()
            self._continue_if(self.emit(Value, f"icmp slt {index}, {index.lift(stop).name}"), end)
            yield index
            counter.set(index + step)

    def compile(self) -> Callable[..., None]:
        """A function of array addresses and counts, which releases the GIL while it runs."""
        arguments = ["ptr %switch", *(f"ptr noalias {array.name}" for array in self.arrays)]
        source = [
            *(f"declare {self.real} @llvm.{n}.v{self.width}f64({self.real})" for n in _INTRINSICS),
            f"define void @run({', '.join([*arguments, *map(str, self.counts)])}) nounwind {{",
            *self.cells,
            *self.lines,
            "ret void\n}",
        ]
        types = [ctypes.c_void_p] * len(arguments) + [ctypes.c_int64] * len(self.counts)
        try:
            with _LOCK:
                function = _load(source, types)
        except (ImportError, OSError, RuntimeError) as error:
            raise LoadError(str(error)) from error
        if len(source) >= _OPTIMIZED_LINES:  # each value may then get a place of its own
            function = on_own_stack(function, 2 * 8 * self.width * len(source))

        def run(*arguments: int) -> None:
            switch = current_switch()
            function(switch.address, *arguments)
            switch.check()

        return run


@cache
def _binding() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    llvm.check_jit_execution()
    if sys.platform == "win32":  # a frame over one page calls this to grow the stack
        probe = getattr(ctypes.WinDLL("ntdll"), "__chkstk", None)
        if probe is None:
            raise OSError("__chkstk cannot be found")
        llvm.add_symbol("__chkstk", ctypes.cast(probe, ctypes.c_void_p).value)
    return llvm


@cache
def host() -> tuple[str, str]:
    """This computer's processor and its instruction sets."""
    llvm = _binding()
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        return llvm.get_host_cpu_name(), ""


@cache
def register_width() -> int:
    """A stepper with more lanes than a register holds spends its time moving values to memory."""
    try:
        return WIDTH if "+avx512f" in host()[1] else NARROW
    except (ImportError, OSError, RuntimeError):
        return NARROW


def _load(lines: Sequence[str], types: Sequence[Any]) -> Callable[..., None]:
    llvm, (cpu, features), source = _binding(), host(), "\n".join(lines)
    triple = llvm.get_process_triple()
    machine = llvm.Target.from_triple(triple).create_target_machine(
        cpu=cpu, features=features, opt=1 if len(lines) < _OPTIMIZED_LINES else 0, jit=True
    )

    def build() -> bytes:
        module = llvm.parse_assembly(source)
        module.triple, module.data_layout = triple, str(machine.target_data)
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        if len(lines) < _OPTIMIZED_LINES:
            passes.add_simplify_cfg_pass()
        passes.add_aggressive_dce_pass()
        passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
        return bytes(machine.emit_object(module))

    code = cached(f"{llvm.llvm_version_info} {triple} {cpu} {features}\n{source}", build)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    address = engine.get_function_address("run")
    if not address:
        raise RuntimeError("the compiled function cannot be found")
    function: Any = ctypes.CFUNCTYPE(None, *types)(address)
    function.engine = engine  # the code lives as long as the function
    return function
