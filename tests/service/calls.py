"""Bodies to send, and what every refusal must look like."""

import io

import numpy as np

EIGENVALUES = {"eigenvalues": [9.1, 6.4, 2.3, 2.2, 2.1], "n": 100, "p": 30, "sigma2": 1}


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


def csv(array):
    buffer = io.BytesIO()
    np.savetxt(buffer, array, delimiter=",")
    return buffer.getvalue()


def assert_problem(response, status, code=None, words=""):
    body = response.json()
    assert (response.status_code, body.get("status")) == (status, status), body
    assert response.headers["content-type"] == "application/problem+json"
    assert body["title"]
    assert body["code"] == (code or body["code"])
    assert words in body["detail"]
