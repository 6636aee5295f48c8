"""Writes towers.pt for Program.cs: CLIP as a function from images to one logit for each kind of weather.

It needs Hugging Face's transformers, and downloads CLIP's weights. It has not been run.
"""

import torch
from transformers import CLIPModel, CLIPTokenizer

CHECKPOINT = "openai/clip-vit-base-patch16"
WEATHER = ["clear", "foggy", "overcast", "partly cloudy", "rainy", "snowy"]
TEMPERATURE = 0.05


class Towers(torch.nn.Module):
    """Trains the two projections and the image tower's last layer. The other parameters are frozen."""

    def __init__(self) -> None:
        super().__init__()
        self.clip = CLIPModel.from_pretrained(CHECKPOINT).requires_grad_(False)
        for part in (self.clip.visual_projection, self.clip.text_projection, self.clip.vision_model.encoder.layers[-1]):
            part.requires_grad_(True)
        captions = [f"the weather is {name}" for name in WEATHER]
        self.register_buffer("tokens", CLIPTokenizer.from_pretrained(CHECKPOINT)(captions, padding=True, return_tensors="pt").input_ids)
        self.register_buffer("mean", torch.tensor([0.4815, 0.4578, 0.4082]).view(3, 1, 1))
        self.register_buffer("deviation", torch.tensor([0.2686, 0.2613, 0.2758]).view(3, 1, 1))

    def forward(self, images: torch.Tensor) -> torch.Tensor:
        """The cosine of each image's embedding with each caption's, over the temperature."""
        outputs = self.clip(input_ids=self.tokens, pixel_values=(images - self.mean) / self.deviation)
        return outputs.image_embeds @ outputs.text_embeds.T / TEMPERATURE


torch.jit.trace(Towers().eval(), torch.rand(2, 3, 224, 224)).save("towers.pt")
