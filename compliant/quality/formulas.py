"""Formulas compiled to one list of operations, which a Numba kernel runs on every sample."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from compliant.case.formula import ONE_ARGUMENT, Formula, Name
from compliant.mesh import Array
from compliant.runtime import kernel

_OPERATIONS = (
    *(
        "number",
        "+",
        "-",
        "*",
        "/",
        "pow",
        "min",
        "max",
        "hypot",
        "atan2",
        "negate",
        "abs",
        "sqrt",
        "exp",
        "log",
    ),
    *("log10", "degrees", "radians", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"),
)
(NUMBER, ADD, SUBTRACT, MULTIPLY, DIVIDE, POW, MIN, MAX, HYPOT, ATAN2, NEGATE, ABS, SQRT, EXP) = range(14)
(LOG, LOG10, DEGREES, RADIANS, SIN, COS, TAN, ASIN, ACOS, ATAN, SINH, COSH, TANH) = range(14, 27)

_LARGEST = 1e50  # beyond it a value counts as undefined, since its fourth power is still needed
_CHUNK = 64  # samples that go through all the operations together
_CONSTANT, _LINEAR, _CURVED = range(3)


class MeasureFormulas:
    """A model's formulas, compiled to one list of operations.

    Rows are the inputs, then the formulas. A formula uses inputs and the formulas before it.
    """

    def __init__(self, inputs: Sequence[str], formulas: Mapping[str, Formula]) -> None:
        self.names, self.inputs = (*inputs, *formulas), len(inputs)
        slots = {name: slot for slot, name in enumerate(inputs)}
        steps, numbers = [(NUMBER, 0, 0)] * len(inputs), [0.0] * len(inputs)
        degrees = [_LINEAR] * len(inputs)
        uses = {name: frozenset([slot]) for name, slot in slots.items()}
        for name, formula in formulas.items():
            stack = []
            for step in formula:
                if isinstance(step, Name):
                    stack.append(slots[step.name])
                    continue
                if isinstance(step, float):
                    steps.append((NUMBER, 0, 0))
                    degrees.append(_CONSTANT)
                else:
                    right = stack.pop()
                    left = right if step == "negate" or step in ONE_ARGUMENT else stack.pop()
                    steps.append((_OPERATIONS.index(step), left, right))
                    degrees.append(_degree(step, degrees[left], degrees[right]))
                numbers.append(step if isinstance(step, float) else 0.0)
                stack.append(len(steps) - 1)
            slots[name] = stack.pop()
            uses[name] = frozenset().union(*(uses[step.name] for step in formula if isinstance(step, Name)))
        self._steps, self._numbers = np.array(steps, dtype=np.int64).reshape(-1, 3), np.array(numbers)
        self._slots = np.array([slots[name] for name in self.names], dtype=np.int64)
        self._computed, self._needs = np.arange(len(inputs), len(steps)), dict[int, Array]()
        self.is_linear = [degrees[slot] < _CURVED for slot in self._slots]
        self.uses = [np.array(sorted(uses[name]), dtype=np.int64) for name in self.names]

    def evaluate(self, inputs: Array) -> Array:
        """All the rows, from (inputs, samples). A sample outside a function's domain is NaN."""
        return inputs if len(self.names) == self.inputs else self._values(inputs, self._slots, self._computed)

    def value(self, row: int, inputs: Array) -> Array:
        """The values (samples,) of one row alone, from (inputs, samples)."""
        slot = self._slots[[row]]
        return self._values(inputs, slot, self._needed(row))[0]

    def gradient(self, row: int, inputs: Array) -> Array:
        """The row's slopes with respect to the inputs that it `uses`, (uses, samples)."""
        if row < self.inputs:
            return np.ones((1, inputs.shape[1]))
        slopes = np.empty((len(self.uses[row]), inputs.shape[1]))
        steps, needed = self._steps[: self._slots[row] + 1], self._needed(row)
        _differentiate(steps, self._numbers, needed, np.ascontiguousarray(inputs), self.uses[row], slopes)
        return slopes

    def failing_operation(self, row: int, inputs: Array) -> str | None:
        """The first of the row's operations that is undefined for any of the samples."""
        needed = self._needed(row)
        failed = needed[np.isnan(self._values(inputs, needed, needed)).any(axis=1)]
        return _OPERATIONS[self._steps[failed[0], 0]] if len(failed) else None

    def _values(self, inputs: Array, wanted: Array, slots: Array) -> Array:
        values = np.empty((len(wanted), inputs.shape[1]))
        _evaluate(self._steps, self._numbers, slots, np.ascontiguousarray(inputs), wanted, values)
        return values

    def _needed(self, row: int) -> Array:
        """The slots, apart from inputs, from which the row is computed."""
        if row in self._needs:
            return self._needs[row]
        needed, waiting = set[int](), [int(self._slots[row])]
        while waiting:
            if (slot := waiting.pop()) >= self.inputs and slot not in needed:
                needed.add(slot)
                waiting += self._steps[slot, 1:].tolist() if self._steps[slot, 0] != NUMBER else []
        return self._needs.setdefault(row, np.array(sorted(needed), dtype=np.int64))


def _degree(operation: str, left: int, right: int) -> int:
    if operation in ("+", "-", "negate", "degrees", "radians") or (operation == "/" and right == _CONSTANT):
        return max(left, right)
    if operation == "*":
        return min(left + right, _CURVED)
    return _CURVED if left + right > _CONSTANT else _CONSTANT


@kernel
def _apply(code: int, a: float, b: float) -> tuple[float, float, float]:
    """The value, and its slopes with respect to a and b. At a kink the slope is the mean of both sides."""
    if code == ADD:
        return a + b, 1.0, 1.0
    if code == SUBTRACT:
        return a - b, 1.0, -1.0
    if code == MULTIPLY:
        return a * b, b, a
    if code == DIVIDE:
        return a / b, 1 / b, -a / (b * b)
    if a != a or b != b:
        return np.nan, np.nan, np.nan
    if code in (MIN, MAX):
        first = 0.5 if a == b else 1.0 if (a < b) == (code == MIN) else 0.0
        return a if first else b, first, 1 - first
    if code == ABS:
        return abs(a), np.sign(a), 0.0
    if code == POW:
        return a**b, b * a ** (b - 1) if b else 0.0, a**b * math.log(a) if a > 0 else 0.0
    if code == HYPOT:
        length = math.hypot(a, b)
        return length, a / length, b / length
    if code == ATAN2:
        return math.atan2(a, b), b / (a * a + b * b), -a / (a * a + b * b)
    value, slope = _function(code, a)
    return value, slope, 0.0


@kernel
def _function(code: int, a: float) -> tuple[float, float]:
    if code == NEGATE:
        return -a, -1.0
    if code == SQRT:
        return math.sqrt(a), 0.5 / math.sqrt(a)
    if code == EXP:
        return math.exp(a), math.exp(a)
    if code == LOG:
        return math.log(a), 1 / a
    if code == LOG10:
        return math.log10(a), 1 / (a * math.log(10.0))
    if code == DEGREES:
        return math.degrees(a), 180 / math.pi
    if code == RADIANS:
        return math.radians(a), math.pi / 180
    if code == SIN:
        return math.sin(a), math.cos(a)
    if code == COS:
        return math.cos(a), -math.sin(a)
    if code == TAN:
        return math.tan(a), 1 / math.cos(a) ** 2
    if code == ASIN:
        return math.asin(a), 1 / math.sqrt(1 - a * a)
    if code == ACOS:
        return math.acos(a), -1 / math.sqrt(1 - a * a)
    if code == ATAN:
        return math.atan(a), 1 / (1 + a * a)
    if code == SINH:
        return math.sinh(a), math.cosh(a)
    if code == COSH:
        return math.cosh(a), math.sinh(a)
    return math.tanh(a), 1 - math.tanh(a) ** 2


@kernel
def _run(
    steps: Array, numbers: Array, slots: Array, inputs: Array, start: int, count: int, values: Array
) -> None:
    for slot in range(len(inputs)):
        for i in range(count):
            values[slot, i] = inputs[slot, start + i]
    for slot in slots:
        code, left, right = steps[slot, 0], steps[slot, 1], steps[slot, 2]
        for i in range(count):
            value = numbers[slot] if code == NUMBER else _apply(code, values[left, i], values[right, i])[0]
            values[slot, i] = value if abs(value) < _LARGEST else np.nan


@kernel
def _evaluate(steps: Array, numbers: Array, slots: Array, inputs: Array, wanted: Array, out: Array) -> None:
    values = np.empty((len(steps), _CHUNK))
    for start in range(0, inputs.shape[1], _CHUNK):
        count = min(_CHUNK, inputs.shape[1] - start)
        _run(steps, numbers, slots, inputs, start, count, values)
        for row in range(len(wanted)):
            for i in range(count):
                out[row, start + i] = values[wanted[row], i]


@kernel
def _differentiate(
    steps: Array, numbers: Array, slots: Array, inputs: Array, wanted: Array, out: Array
) -> None:
    """Reverse accumulation of the slopes of the last step."""
    values = np.empty((max(len(steps), len(inputs)), _CHUNK))
    slopes = np.empty_like(values)
    for start in range(0, inputs.shape[1], _CHUNK):
        count = min(_CHUNK, inputs.shape[1] - start)
        _run(steps, numbers, slots, inputs, start, count, values)
        for i in range(count):
            for slot in wanted:
                slopes[slot, i] = 0.0
            for slot in slots:
                slopes[slot, i] = 0.0
            slopes[len(steps) - 1, i] = 1.0 if values[len(steps) - 1, i] < np.inf else np.nan
            for place in range(len(slots) - 1, -1, -1):
                slot = slots[place]
                code, left, right = steps[slot, 0], steps[slot, 1], steps[slot, 2]
                if code != NUMBER and slopes[slot, i] != 0:
                    _, by_left, by_right = _apply(code, values[left, i], values[right, i])
                    slopes[left, i] += slopes[slot, i] * by_left
                    slopes[right, i] += slopes[slot, i] * by_right
            for row in range(len(wanted)):
                out[row, start + i] = slopes[wanted[row], i]
