"""One update by proximal policy optimisation (Schulman et al. 2017, arXiv:1707.06347)."""

import numpy as np
import torch

from lineclear.training.config import Ppo
from lineclear.training.networks import Networks
from lineclear.training.rollout import Samples

_VALUE_WEIGHT = 0.5
_FIGURES = (
    *("loss", "policy_gradient_loss", "value_loss"),
    *("entropy_loss", "approx_kl", "clip_fraction"),
)


def update(
    networks: Networks, samples: Samples, ppo: Ppo, rate: float, random: np.random.Generator
) -> dict[str, float]:
    """Learn from the samples at the learning rate `rate`, and give figures for the log."""
    count, figures = len(samples.actions), []
    if count < 2:  # one decision has no advantage over the others
        return {}
    for _ in range(ppo.n_epochs):
        # Batches are of even size, since advantages are normalised within each.
        for rows in np.array_split(random.permutation(count), max(1, count // ppo.batch_size)):
            observations, masks, actions, before, advantages, returns = (
                torch.from_numpy(column.take(rows, axis=0)) for column in samples
            )
            advantages = (advantages - advantages.mean()) / (advantages.std() + 1e-8)
            log_chances = networks.log_chances(observations, masks)
            change = log_chances.gather(1, actions[:, None])[:, 0] - before
            ratio = change.exp()
            clipped = ratio.clamp(1 - ppo.clip_range, 1 + ppo.clip_range)
            policy_loss = -torch.min(ratio * advantages, clipped * advantages).mean()
            value_loss = (networks.values(observations) - returns).square().mean()
            entropy_loss = (log_chances.exp() * log_chances).sum() / len(rows)
            loss = policy_loss + _VALUE_WEIGHT * value_loss + ppo.ent_coef * entropy_loss
            networks.descend(loss, rate)
            with torch.no_grad():
                drift = (ratio - 1 - change).mean(), (ratio != clipped).float().mean()
                figures.append(torch.stack((loss, policy_loss, value_loss, entropy_loss, *drift)))
    means = torch.stack(figures).mean(dim=0).tolist()
    return dict(zip(_FIGURES, means, strict=True)) | {"learning_rate": rate}
