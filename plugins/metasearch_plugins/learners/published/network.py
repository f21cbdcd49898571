"""A multilayer perceptron that updates after every row, which is what MUMAL's learning rates and epochs assume."""

import math
from typing import Any

import numpy as np
from scipy.special import expit
from sklearn.utils import check_random_state

from metasearch.plugin import Array, kernel
from metasearch_plugins.learners.published.binary import BinaryClassifier

_FIRST_WEIGHTS = 0.05
_REACH, _STEPS = 32, 64
_SIGMOID = expit(np.linspace(-_REACH, _REACH + 1, (2 * _REACH + 1) * _STEPS + 1))


class BackpropagationClassifier(BinaryClassifier):
    """Inputs scaled to [-1, 1], one sigmoid hidden layer, a sigmoid output for each class, and squared error."""

    def __init__(
        self,
        hidden_nodes: int = 4,
        learning_rate: float = 0.1,
        epochs: int = 1000,
        momentum: float = 0.2,
        max_updates: int = 2_000_000,
        random_state: Any = None,
    ) -> None:
        self.hidden_nodes = hidden_nodes
        self.learning_rate = learning_rate
        self.epochs = epochs
        self.momentum = momentum
        self.max_updates = max_updates
        self.random_state = random_state

    def _learn(self, features: Array, positive: Array) -> None:
        rng = check_random_state(self.random_state)
        self.low_, self.high_ = features.min(axis=0), features.max(axis=0)
        self.hidden_ = rng.uniform(-_FIRST_WEIGHTS, _FIRST_WEIGHTS, (self.hidden_nodes, features.shape[1] + 1))
        self.output_ = rng.uniform(-_FIRST_WEIGHTS, _FIRST_WEIGHTS, (2, self.hidden_nodes + 1))
        self.epochs_ = min(self.epochs, math.ceil(self.max_updates / len(features)))
        order = rng.permutation(len(features))
        inputs = np.ascontiguousarray(self._inputs(features[order]))
        rates = float(self.learning_rate), float(self.momentum)
        _backpropagate(inputs, positive[order], self.hidden_, self.output_, self.epochs_, *rates)

    def _inputs(self, features: Array) -> Array:
        span = np.where(self.high_ > self.low_, self.high_ - self.low_, np.inf)
        return np.column_stack([(2 * features - self.low_ - self.high_) / span, np.ones(len(features))])

    def _margin(self, features: Array) -> Array:
        """The log of the ratio of the two outputs."""
        hidden = expit(self._inputs(features) @ self.hidden_.T)
        log_outputs = -np.logaddexp(0, -(hidden @ self.output_[:, :-1].T + self.output_[:, -1]))
        return log_outputs[:, 1] - log_outputs[:, 0]


@kernel
def _sigmoid(value: float) -> float:
    """Interpolated from a table, because `exp` takes a quarter of the training time."""
    position = (min(max(value, -_REACH), _REACH) + _REACH) * _STEPS
    below = int(position)
    return _SIGMOID[below] + (position - below) * (_SIGMOID[below + 1] - _SIGMOID[below])


@kernel
def _backpropagate(
    inputs: Array, positive: Array, hidden: Array, output: Array, epochs: int, rate: float, momentum: float
) -> None:
    """Change the weights in place. The last input and the last hidden value are the constant 1."""
    nodes, width = hidden.shape
    hidden_steps, output_steps = np.zeros(hidden.shape), np.zeros(output.shape)
    values, blame = np.ones(nodes + 1), np.zeros(nodes + 1)
    for _ in range(epochs):
        for row in range(len(inputs)):
            for node in range(nodes):
                total = 0.0
                for i in range(width):
                    total += hidden[node, i] * inputs[row, i]
                values[node], blame[node] = _sigmoid(total), 0.0
            for label in range(2):
                total = 0.0
                for node in range(nodes + 1):
                    total += output[label, node] * values[node]
                answer = _sigmoid(total)
                error = rate * ((positive[row] == label) - answer) * answer * (1 - answer)
                for node in range(nodes + 1):
                    blame[node] += error * output[label, node]
                    output_steps[label, node] = error * values[node] + momentum * output_steps[label, node]
                    output[label, node] += output_steps[label, node]
            for node in range(nodes):
                error = blame[node] * values[node] * (1 - values[node])
                for i in range(width):
                    hidden_steps[node, i] = error * inputs[row, i] + momentum * hidden_steps[node, i]
                    hidden[node, i] += hidden_steps[node, i]
