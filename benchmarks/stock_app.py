"""The baselines for the service: what one would write in FastAPI without tuning."""

import argparse

import numpy as np
import uvicorn
from fastapi import FastAPI
from pydantic import BaseModel

app = FastAPI()


class Matrix(BaseModel):
    data: list[list[float]]


@app.post("/estimate")
def estimate(matrix: Matrix) -> dict[str, list[float]]:
    return {"eigenvalues": np.linalg.eigvalsh(np.cov(np.array(matrix.data), rowvar=False))[-50:].tolist()}


@app.post("/nothing")
async def nothing() -> dict[str, int]:
    return {}


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--port", type=int)
    uvicorn.run(app, port=parser.parse_args().port, access_log=False)
