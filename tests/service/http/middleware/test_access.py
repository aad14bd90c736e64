import pytest
from fastapi.testclient import TestClient

from tests.service.calls import EIGENVALUES, assert_problem

JOB = {"spikes": [], "p": 5, "n": 9, "replications": 1}


def test_the_key_guards_all_but_health_schema_and_static_files(make_api):
    api = make_api(api_key="s3cret")
    for path in ("/healthz", "/readyz", "/openapi.json", "/docs", "/", "/static/swagger/swagger-ui.css"):
        assert api.get(path).status_code == 200, path
    guarded = [
        (method, path.replace("{id}", "x"))
        for path, operations in api.get("/openapi.json").json()["paths"].items()
        for method in operations
        if path not in ("/healthz", "/readyz")
    ]
    assert len(guarded) >= 9
    for method, path in guarded:
        for header in (b"", b"Bearer s3cre", b"Basic s3cret", b"Bearer \xe9"):
            response = api.request(method, path, headers={"authorization": header})
            assert_problem(response, 401, "unauthorized")
            assert response.headers["www-authenticate"] == "Bearer"
    assert api.post("/estimate", json=EIGENVALUES, headers={"authorization": "bearer s3cret"}).status_code == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"origin": "https://other.example"},
        {"origin": "null"},
        {"origin": "http://testserver:81"},
        {"origin": "https://other.example", "sec-fetch-site": "cross-site"},
        {"sec-fetch-site": "same-site"},
    ],
)
def test_a_page_on_another_origin_cannot_touch_jobs(api, headers):
    for method, path in (("POST", "/simulate"), ("DELETE", "/simulate/x"), ("POST", "/simulate/x/cancel")):
        assert_problem(api.request(method, path, json=JOB, headers=headers), 403, "cross_origin")
    assert api.get("/simulate").json()["jobs"] == []


def test_our_own_page_and_trusted_origins_can(make_api):
    api = make_api(trusted_origins="https://desk.example/")
    for headers in (
        {"origin": "http://testserver"},
        {"origin": "https://public.example", "sec-fetch-site": "same-origin"},
        {"origin": "https://desk.example", "sec-fetch-site": "cross-site"},
    ):
        assert api.post("/estimate", json=EIGENVALUES, headers=headers).status_code == 200


def test_another_name_for_loopback_is_another_origin(api):
    local = TestClient(api.app, base_url="http://127.0.0.1:8000")
    for name, status in (("other.example:8000", 403), ("localhost:8000", 200), ("[::1]:8000", 200)):
        headers = {"host": name, "origin": f"http://{name}", "sec-fetch-site": "same-origin"}
        assert local.post("/estimate", json=EIGENVALUES, headers=headers).status_code == status
