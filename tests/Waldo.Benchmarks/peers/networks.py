"""PyTorch versions of the networks that the speed table compares."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional


class Made(nn.Module):
    """Two masked tanh layers that give each of two values a shift and a log-scale."""

    def __init__(self, reverse: bool, hidden: int = 50) -> None:
        super().__init__()
        rank = torch.tensor([1, 0] if reverse else [0, 1])
        degree = torch.arange(hidden) % 2
        self.order = rank.argsort().tolist()
        self.context = nn.Linear(2, hidden)
        self.layers = nn.ModuleList([nn.Linear(2, hidden), nn.Linear(hidden, hidden), nn.Linear(hidden, 4)])
        self.masks = [
            (rank[None] < degree[:, None]).float(),
            (degree[None] <= degree[:, None]).float(),
            (degree[None] <= rank.repeat(2)[:, None]).float(),
        ]

    def masked(self, index: int, values: Tensor) -> Tensor:
        layer = self.layers[index]
        return functional.linear(values, layer.weight * self.masks[index], layer.bias)

    def forward(self, theta: Tensor, x: Tensor) -> tuple[Tensor, Tensor]:
        hidden = torch.tanh(self.masked(1, torch.tanh(self.masked(0, theta) + self.context(x))))
        shift, log_scale = self.masked(2, hidden).chunk(2, dim=1)
        return shift, 4 * torch.tanh(log_scale / 4)


class Maf(nn.Module):
    """Five affine autoregressive transforms, in alternating order."""

    def __init__(self) -> None:
        super().__init__()
        self.transforms = nn.ModuleList(Made(index % 2 == 1) for index in range(5))

    def loss(self, x: Tensor, theta: Tensor) -> Tensor:
        log_determinant = torch.zeros(len(x))
        for made in self.transforms:
            shift, log_scale = made(theta, x)
            theta = (theta - shift) * log_scale.exp()
            log_determinant = log_determinant + log_scale.sum(1)
        return (0.5 * theta.square().sum(1) + math.log(2 * math.pi) - log_determinant).mean()


def mlp(inputs: int, outputs: int) -> nn.Module:
    return nn.Sequential(nn.Linear(inputs, 64), nn.SiLU(), nn.Linear(64, 64), nn.SiLU(), nn.Linear(64, 64), nn.SiLU(),
                         nn.Linear(64, outputs))


class Mdn(nn.Module):
    """Sixteen normal components in two dimensions, each with a weight, two means, two scales and a slope."""

    def __init__(self) -> None:
        super().__init__()
        self.net = mlp(2, 6 * 16)

    @torch.inference_mode()
    def statistic(self, x: Tensor, theta: Tensor) -> Tensor:
        logits, first, second, log_a, log_b, slope = self.net(x).chunk(6, dim=1)
        weights, a, b = logits.softmax(1), (2 * log_a).exp(), (2 * log_b).exp()
        mean_a, mean_b = (weights * first).sum(1), (weights * second).sum(1)
        var_a = (weights * (a + first * first)).sum(1) - mean_a * mean_a
        var_b = (weights * (b + slope * slope * a + second * second)).sum(1) - mean_b * mean_b
        both = (weights * (slope * a + first * second)).sum(1) - mean_a * mean_b
        gap_a, gap_b = mean_a - theta[0], mean_b - theta[1]
        return (var_b * gap_a * gap_a - 2 * both * gap_a * gap_b + var_a * gap_b * gap_b) / (var_a * var_b - both * both)


class Cnn(nn.Module):
    """Four stride-2 convolutions without bias; each one's sum and the whole last one feed an MLP."""

    def __init__(self) -> None:
        super().__init__()
        widths = [2, 16, 16, 32, 32]
        self.stages = nn.ModuleList(nn.Conv3d(a, b, 3, 2, 1, bias=False) for a, b in zip(widths, widths[1:]))
        self.head = mlp(sum(widths[1:]) + 16 * 32, 1)

    def forward(self, images: Tensor) -> Tensor:
        sums = []
        for stage in self.stages:
            images = stage(images).relu()
            sums.append(images.sum((2, 3, 4)) / 100)
        return self.head(torch.cat([*sums, images.flatten(1)], 1))
