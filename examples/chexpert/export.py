"""Writes densenet121.pt, the network of chexpert.yaml: DenseNet121 with one output, and ImageNet's normalisation inside it."""

import argparse

import torch
import torchvision

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--weights", help="torchvision's name for the weights to download and start from, such as IMAGENET1K_V1")
arguments = parser.parse_args()


class ChestNetwork(torch.nn.Module):
    """Takes grey images with values from 0 to 1, as DistOpt gives them."""

    def __init__(self) -> None:
        super().__init__()
        self.body = torchvision.models.densenet121(weights=arguments.weights)
        self.body.classifier = torch.nn.Linear(self.body.classifier.in_features, 1)
        self.register_buffer("mean", torch.tensor([0.485, 0.456, 0.406]).view(3, 1, 1))
        self.register_buffer("deviation", torch.tensor([0.229, 0.224, 0.225]).view(3, 1, 1))

    def forward(self, images: torch.Tensor) -> torch.Tensor:
        """One logit for each image. The subtraction repeats the grey channel three times."""
        return self.body((images - self.mean) / self.deviation)


torch.jit.script(ChestNetwork().eval()).save("densenet121.pt")
