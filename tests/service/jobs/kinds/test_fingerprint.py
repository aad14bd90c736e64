"""An idempotency key must never return the job of another table."""

from tests.service.calls import assert_problem
from tests.service.jobs.helpers import ASYNC
from tests.support.markets import sector_returns

RETURNS = sector_returns(41, 6, seed=1)
TABLE = RETURNS[:40]
SECTORS = "name,sector\n" + "".join(f"S{j},{'ab'[j % 2]}\n" for j in range(6))
SENT = {"file": TABLE.to_csv(), "groups": SECTORS}
CHANGES = [
    {"file": TABLE.set_axis(RETURNS.index[1:]).to_csv()},
    {"file": TABLE.rename(columns={"S0": "S1", "S1": "S0"}).to_csv()},
    {"groups": SECTORS.replace("S0,a", "S0,b")},
]


def test_the_same_numbers_with_other_dates_names_or_side_tables_are_another_request(api):
    def post(files):
        return api.post("/estimate", files=files, headers=ASYNC | {"Idempotency-Key": "daily"})

    assert post(SENT).json()["id"] == post(SENT).json()["id"]
    for change in CHANGES:
        assert_problem(post(SENT | change), 422, "idempotency_key_reused")
