"""The policy and the value function: two tanh networks with one optimiser, and their arrays."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn

from lineclear.envs.learning.episode_arrays import ACTIONS
from lineclear.inputs.errors import InputError
from lineclear.policies.trained.agent_file import Array

_MOMENTS = ("step", "exp_avg", "exp_avg_sq")
_MASKED = -1e8
_MOST_GRADIENT = 0.5


class Networks:
    def __init__(self, features: int, widths: Sequence[int], seed: int) -> None:
        generator = torch.Generator().manual_seed(seed)
        with torch.random.fork_rng([]):  # making a layer draws from the caller's generator
            self._policy = _layers([features, *widths, len(ACTIONS)], 0.01, generator)
            self._value = _layers([features, *widths, 1], 1.0, generator)
        self._parameters = dict(self._named_parameters())
        self._optimiser = torch.optim.Adam(self._parameters.values(), eps=1e-5, fused=True)

    def _named_parameters(self) -> Iterator[tuple[str, nn.Parameter]]:
        """Checkpoints use the names that Stable-Baselines3 gives such networks."""
        for layers, body, head in (
            (self._policy, "policy_net", "action_net"),
            (self._value, "value_net", "value_net"),
        ):
            for number, layer in enumerate(layers):
                name = head if layer is layers[-1] else f"mlp_extractor.{body}.{2 * number}"
                yield from layer.named_parameters(name)

    def log_chances(self, observations: Tensor, masks: Tensor) -> Tensor:
        ratings = _forward(self._policy, observations)
        return torch.log_softmax(ratings.masked_fill(~masks, _MASKED), dim=1)

    def values(self, observations: Tensor) -> Tensor:
        return _forward(self._value, observations)[:, 0]

    def descend(self, loss: Tensor, learning_rate: float) -> None:
        self._optimiser.param_groups[0]["lr"] = learning_rate
        self._optimiser.zero_grad()
        torch.autograd.backward(loss)
        nn.utils.clip_grad_norm_(self._parameters.values(), _MOST_GRADIENT, foreach=True)
        self._optimiser.step()

    def policy_layers(self) -> list[tuple[Array, Array]]:
        return [(_array(layer.weight), _array(layer.bias)) for layer in self._policy]

    def arrays(self) -> dict[str, Array]:
        """All weights, and the optimiser's state."""
        arrays = {}
        for name, parameter in self._parameters.items():
            moments = self._optimiser.state.get(parameter, {})
            arrays[name] = _array(parameter)
            arrays |= {f"{name}.{key}": _array(moments[key]) for key in _MOMENTS if moments}
        return arrays

    def restore(self, arrays: Mapping[str, Array]) -> None:
        def saved(name: str, shape: tuple[int, ...]) -> Tensor:
            if name not in arrays or arrays[name].shape != shape:
                raise InputError(f"not a checkpoint of this network: {name} is missing or differs")
            return torch.tensor(arrays[name])

        for name, parameter in self._parameters.items():
            parameter.data.copy_(saved(name, tuple(parameter.shape)))
            if f"{name}.step" in arrays:
                self._optimiser.state[parameter] = {
                    key: saved(f"{name}.{key}", () if key == "step" else tuple(parameter.shape))
                    for key in _MOMENTS
                }


def _layers(widths: Sequence[int], last_gain: float, generator: torch.Generator) -> list[nn.Linear]:
    layers = [nn.Linear(inputs, outputs) for inputs, outputs in pairwise(widths)]
    for layer in layers:
        nn.init.orthogonal_(layer.weight, last_gain if layer is layers[-1] else 2**0.5, generator)
        nn.init.zeros_(layer.bias)
    return layers


def _forward(layers: Sequence[nn.Linear], values: Tensor) -> Tensor:
    for layer in layers[:-1]:
        values = torch.tanh(nn.functional.linear(values, layer.weight, layer.bias))
    return nn.functional.linear(values, layers[-1].weight, layers[-1].bias)


def _array(tensor: Tensor) -> Array:
    return np.array(tensor.detach().numpy(), dtype=np.float32)
