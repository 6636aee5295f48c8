"""A step of msvr on a densely connected network, beside plain training steps of the same network."""
import json
import os
import subprocess
from statistics import median

import torch
from threadpoolctl import threadpool_limits
from torchvision.models import DenseNet

from .bench import Bench, in_turn, megabytes, timed

BATCH = 128


def pytorch_step(network: torch.nn.Module) -> float:
    """The median seconds of an AdamW step on one thread. Evaluation mode is the cheaper, and is how DistOpt runs a network."""
    images, labels = torch.rand(2 * BATCH, 3, 32, 32), torch.rand(2 * BATCH).round()
    optimizer = torch.optim.AdamW(network.parameters())

    def step() -> None:
        rows = torch.randint(len(images), (BATCH,))
        optimizer.zero_grad()
        torch.nn.functional.binary_cross_entropy_with_logits(network(images[rows])[:, 0], labels[rows]).backward()
        optimizer.step()

    torch.set_num_threads(1)
    with threadpool_limits(1, "blas"):
        return median([timed(step) for _ in range(18)][3:])


def compare(bench: Bench) -> None:
    """Debian's PyTorch is older than our libtorch, so the plain step is also timed on ours."""
    network = DenseNet(growth_rate=12, block_config=(4, 4), num_init_features=24, num_classes=1).eval()
    file = bench.work / "densenet.pt"
    torch.jit.script(network).save(str(file))

    def probe(constraints: int) -> dict[str, float]:
        command = [bench.work / "probes" / "DistOpt.Benchmarks", "torch", file, str(constraints // 2)]
        return json.loads(subprocess.check_output(command, env=os.environ | {"LD_LIBRARY_PATH": str(bench.work / "libtorch")}))

    probes, pytorch = in_turn(3, lambda: probe(14), lambda: pytorch_step(network))
    few, many = {key: median(figures[key] for figures in probes) for key in probes[0]}, probe(1400)
    bench.within(f"msvr step under 14 constraints, beside PyTorch {torch.__version__}", few["msvr"], median(pytorch), 2)
    bench.within("The same, beside a plain step on the same libtorch", few["msvr"], few["plain"], 2)
    bench.within("msvr step under 1,400 constraints, beside that plain step", many["msvr"], many["plain"], 2)
    bench.within("Peak memory under 1,400 constraints, beside 14", many["peak"], few["peak"], 1.1, unit=megabytes)
