"""LightGBM behind FastAPI, taking the same requests as `distopt serve`. PEER_MODEL names a file with the booster and its codes."""
import json
import os

import lightgbm
import numpy as np
from fastapi import FastAPI, Request, Response

with open(os.environ["PEER_MODEL"]) as file:
    model = json.load(file)
booster = lightgbm.Booster(model_str=model["booster"])
codes: dict[str, dict[str, int] | None] = model["codes"]
app = FastAPI()


@app.get("/v2/health/ready")
async def ready() -> Response:
    return Response("ok")


@app.post("/v2/models/adult/infer")
async def infer(request: Request) -> Response:
    """The quick way: no validation and no data frame, in the event loop, with one thread for each worker."""
    cells = {tensor["name"]: tensor["data"] for tensor in json.loads(await request.body())["inputs"]}
    columns = [cells[name] if known is None else [known.get(cell, -1) for cell in cells[name]] for name, known in codes.items()]
    scores = np.asarray(booster.predict(np.array(columns, dtype=float).T, num_threads=1)).tolist()
    outputs = [
        {"name": "prediction", "datatype": "BYTES", "shape": [len(scores), 1], "data": ["1" if p > 0.5 else "0" for p in scores]},
        {"name": "score", "datatype": "FP32", "shape": [len(scores), 1], "data": scores},
    ]
    return Response(json.dumps({"model_name": "adult", "outputs": outputs}), media_type="application/json")
