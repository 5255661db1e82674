"""Worst-case circuit analysis: four methods, lifetime and influence."""

from analysis.circuit.lifetime import analyze_circuit
from analysis.circuit.model import Circuit, CircuitOptions
from analysis.circuit.result import CircuitResult

__all__ = ["Circuit", "CircuitOptions", "CircuitResult", "analyze_circuit"]
