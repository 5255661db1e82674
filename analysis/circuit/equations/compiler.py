"""Resolves the names in a circuit's equations, and builds one program for each subcircuit."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from graphlib import CycleError, TopologicalSorter
from math import e, isfinite, log, pi

import numpy as np

from analysis.circuit.equations import operations as op
from analysis.circuit.equations.dimensions import TermUnit, UnitCheck
from analysis.circuit.equations.program import Node, Program, extract
from analysis.circuit.equations.syntax import NAME, Instruction, parse, statements
from analysis.circuit.errors import ModelError, Place, shortened, suggestion
from analysis.circuit.model import Circuit, CircuitParameter, Subcircuit

MAX_STEPS = 20_000
MAX_OPERATIONS = 3000

_CONSTANTS = {"pi": pi, "π": pi, "e": e}
_PLAIN = {
    **{"abs": op.ABS, "exp": op.EXP, "ln": op.LOG, "log": op.LOG, "sqrt": op.power(0.5)},
    **{"sin": op.SIN, "cos": op.COS, "tan": op.TAN, "asin": op.ASIN, "atan": op.ATAN},
    **{"sinh": op.SINH, "cosh": op.COSH, "tanh": op.TANH},
}
_SIGNS = {"+": op.ADD, "-": op.SUBTRACT, "*": op.MULTIPLY, "/": op.DIVIDE, "sign -": op.NEGATE}
_SCALED = {"degrees": 180 / pi, "radians": pi / 180}
_LOGARITHMS = {"log10": 1 / log(10), "log2": 1 / log(2), "db": 20 / log(10)}
_OF_SEVERAL = ("min", "max", "hypot", "parallel")
FUNCTIONS = tuple(sorted({*_PLAIN, *_SCALED, *_LOGARITHMS, *_OF_SEVERAL, "acos", "pow"}))

# (whose name it is, the name). The owner is empty for the circuit's own names.
_Key = tuple[str, str]
_Operand = tuple[int, str]
_Quantity = tuple[int, TermUnit]


@dataclass(frozen=True)
class Equation:
    """`parameters` are the program's inputs, in order. Those that never vary are folded in as constants."""

    program: Program
    parameters: tuple[CircuitParameter, ...]
    names: frozenset[str]


def compile_equations(circuit: Circuit, units: UnitCheck | None = None) -> dict[str, Equation]:
    """A program takes each parameter in its own unit, and gives the subcircuit's. `units` gets the warnings."""
    units = units or UnitCheck()
    definitions = _definitions(circuit)
    parameters = {("", parameter.name): parameter for parameter in circuit.parameters}
    known = {*parameters, *definitions}
    uses = {
        key: {step.name: _resolve(step.name, key[0], known, place) for step in steps if step.kind == "name"}
        for key, (place, steps) in definitions.items()
    }
    builder, results = _Builder(units), {(subcircuit.name, ""): subcircuit for subcircuit in circuit.subcircuits}
    built = {
        key: (builder.input() if p.varies else builder.constant(p.nominal), units.declared(p))
        for key, p in parameters.items()
    }
    varying = {built[key][0]: parameter for key, parameter in parameters.items() if parameter.varies}
    names = {key: frozenset({key[1]}) for key in parameters}
    for key in _in_order(uses, {key: place for key, (place, _) in definitions.items()}):
        if key in definitions:
            nodes = {name: built[to] if to else builder.number(_CONSTANTS[name]) for name, to in uses[key].items()}
            built[key] = builder.build(*definitions[key], nodes.__getitem__)
            if key in results:
                built[key] = builder.in_unit_of(results[key], built[key])
            names[key] = frozenset().union(*(names[to] for to in uses[key].values() if to))
    equations = {}
    for subcircuit in circuit.subcircuits:
        owners: list[CircuitParameter | Subcircuit] = [subcircuit]
        owners += (parameters["", name] for name in names[subcircuit.name, ""])
        units.check_temperatures(owners)
        units.check_factors(owners)
        program, inputs = extract(builder.nodes, built[subcircuit.name, ""][0])
        if len(program.nodes) > MAX_OPERATIONS:
            cause = f"With its intermediates it has more than {MAX_OPERATIONS:,} operations. Split it up."
            raise ModelError(("subcircuits", subcircuit.name, "equation"), cause)
        equations[subcircuit.name] = Equation(
            program, tuple(varying[at] for at in inputs), names[subcircuit.name, ""]
        )
    return equations


def _definitions(circuit: Circuit) -> dict[_Key, tuple[Place, list[Instruction]]]:
    """A subcircuit's result goes under its own name as owner, with an empty name."""
    found: dict[_Key, tuple[Place, list[Instruction]]] = {}
    parameters, steps = {parameter.name for parameter in circuit.parameters}, 0

    def define(owner: str, name: str, text: str, place: Place) -> None:
        nonlocal steps
        if name and not NAME.fullmatch(name):
            raise ModelError(place, "A name has letters, digits and _, and starts with a letter.")
        if name in parameters or (owner, name) in found or ("", name) in found:
            raise ModelError(place, f"{name} is defined twice.")
        found[owner, name] = (place, parse(text, place))
        steps += len(found[owner, name][1])
        if steps > MAX_STEPS:
            raise ModelError(place, f"The equations hold more than {MAX_STEPS:,} terms in all.")

    def define_each(owner: str, texts: tuple[tuple[str, str], ...], place: Place) -> None:
        for name, text in texts:
            if statements(text, (*place, name))[0][0] or not name:
                raise ModelError((*place, name), "An intermediate is a name and one expression, without =.")
            define(owner, name, text, (*place, name))

    define_each("", circuit.intermediates, ("intermediates",))
    for subcircuit in circuit.subcircuits:
        define_each(subcircuit.name, subcircuit.intermediates, ("subcircuits", subcircuit.name, "intermediates"))
        place = ("subcircuits", subcircuit.name, "equation")
        *named, (last, text) = statements(subcircuit.equation, place)
        for name, expression in [*named, (last, text), ("", last)] if last else [*named, ("", text)]:
            define(subcircuit.name, name, expression, place)
    return found


def _resolve(name: str, owner: str, known: set[_Key], place: Place) -> _Key | None:
    """None stands for a built-in constant."""
    for key in ((owner, name), ("", name), (name, "")):
        if key in known:
            return key
    if name in _CONSTANTS:
        return None
    visible = sorted(own or whose for whose, own in known if whose in ("", owner) or not own)
    raise ModelError(place, f"Unknown name {name}.{suggestion(name, visible)}")


def _in_order(uses: dict[_Key, dict[str, _Key | None]], places: dict[_Key, Place]) -> list[_Key]:
    try:
        graph = {key: [to for to in used.values() if to] for key, used in uses.items()}
        return list(TopologicalSorter(graph).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        path = " uses ".join(name or owner for owner, name in cycle[:12])
        raise ModelError(places[cycle[0]], f"The definitions form a cycle: {path}.") from None


class _Builder:
    """Equal expressions become one node, which lets the enclosure see that they move together."""

    def __init__(self, units: UnitCheck) -> None:
        self.units = units
        self.nodes: list[Node] = []
        self._seen: dict[object, int] = {}
        self._place: Place = ()

    def input(self) -> int:
        self.nodes.append(Node())
        return len(self.nodes) - 1

    def constant(self, value: float) -> int:
        return self._add(Node(value=float(value)))

    def number(self, value: float) -> _Quantity:
        return self.constant(value), TermUnit("")

    def build(self, place: Place, steps: list[Instruction], quantity_of: Callable[[str], _Quantity]) -> _Quantity:
        self._place = self.units.place = place
        stack: list[_Quantity] = []
        for step in steps:
            if step.kind == "call":
                first = len(stack) - int(step.value)
                node, measure = self._call(step.name, stack[first:])
                del stack[first:]
            else:
                node, measure = quantity_of(step.name) if step.kind == "name" else self.number(step.value)
            stack.append((node, measure.known_as(step.text, self.nodes[node].value)))
        return stack[0]

    def in_unit_of(self, subcircuit: Subcircuit, result: _Quantity) -> _Quantity:
        (decades,), measure = self.units.required(result[1], subcircuit)
        return self._scaled(result[0], decades), measure

    def _call(self, written: str, operands: list[_Quantity]) -> _Quantity:
        name = written.lower().replace("arc", "a")
        if name not in (*_SIGNS, "^", *FUNCTIONS):
            raise ModelError(self._place, f"Unknown function {written}. The functions are {', '.join(FUNCTIONS)}.")
        wanted = 2 if name in ("^", "pow") else 1
        if name not in (*_SIGNS, *_OF_SEVERAL) and len(operands) != wanted:
            cause = f"{written} takes {wanted} argument{'s' * (wanted - 1)}, not {len(operands)}."
            raise ModelError(self._place, cause)
        steps, measure = self.units.call(name, [own for _, own in operands])
        converted = [
            (self._scaled(node, step), own.text) for (node, own), step in zip(operands, steps, strict=True)
        ]
        return self._operate(name, converted), measure

    def _scaled(self, node: int, decades: float) -> int:
        return self._apply(op.MULTIPLY, node, self.constant(10**decades)) if decades else node

    def _operate(self, name: str, operands: list[_Operand]) -> int:
        nodes, text = [node for node, _ in operands], operands[-1][1]
        if name in _SIGNS:
            return self._apply(_SIGNS[name], *nodes, text=text)
        if name in _OF_SEVERAL:
            return self._of_several(name, operands)
        if name in ("^", "pow"):
            return self._power(*operands[0], nodes[1])
        if name in _PLAIN:
            return self._apply(_PLAIN[name], *nodes, text=text)
        if name == "acos":
            return self._apply(op.SUBTRACT, self.constant(pi / 2), self._apply(op.ASIN, *nodes, text=text))
        if name in _SCALED:
            return self._apply(op.MULTIPLY, *nodes, self.constant(_SCALED[name]))
        argument = self._apply(op.ABS, *nodes) if name == "db" else nodes[0]
        return self._apply(op.MULTIPLY, self._apply(op.LOG, argument, text=text), self.constant(_LOGARITHMS[name]))

    def _of_several(self, name: str, operands: list[_Operand]) -> int:
        def folded(operation: op.Operation, nodes: list[int]) -> int:
            return reduce(lambda first, second: self._apply(operation, first, second), nodes)

        if name == "hypot":
            return self._apply(
                op.power(0.5), folded(op.ADD, [self._power(*each, self.constant(2)) for each in operands])
            )
        if name == "parallel":
            total = folded(op.ADD, [self._power(*each, self.constant(-1)) for each in operands])
            return self._power(total, "the sum of the reciprocals", self.constant(-1))
        return folded(op.MIN if name == "min" else op.MAX, [node for node, _ in operands])

    def _power(self, base: int, text: str, exponent: int) -> int:
        value = self.nodes[exponent].value
        if value is None:
            return self._apply(op.EXP, self._apply(op.MULTIPLY, exponent, self._apply(op.LOG, base, text=text)))
        if value == 0:
            return self.constant(1)
        raised = base if abs(value) == 1 else self._apply(op.power(abs(value)), base, text=text)
        return raised if value > 0 else self._apply(op.DIVIDE, self.constant(1), raised, text=text)

    def _apply(self, operation: op.Operation, *arguments: int, text: str = "") -> int:
        if operation is op.MULTIPLY and arguments[0] == arguments[1]:
            return self._apply(op.power(2), arguments[0])
        if operation in (op.ADD, op.MULTIPLY):
            arguments = tuple(sorted(arguments))
        values = [self.nodes[argument].value for argument in arguments]
        if values[-1] is not None and operation.undefined and operation.undefined(*np.full(2, values[-1])):
            fault = operation.fault.format(shortened(text), f"({values[-1]:g} alone)")
            raise ModelError(self._place, f"The equation {fault}.")
        if None in values:
            return self._add(Node(operation, arguments, None, self._place, shortened(text)))
        with np.errstate(all="ignore"):
            value = float(operation.at(*np.array(values)))
        if not isfinite(value):
            raise ModelError(self._place, "The equation gives a number too large to hold.")
        return self.constant(value)

    def _add(self, node: Node) -> int:
        if (at := self._seen.setdefault(node[:3], len(self.nodes))) == len(self.nodes):
            self.nodes.append(node)
        return at
