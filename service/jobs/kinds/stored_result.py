"""A count's result as the ledger keeps it. Later releases must open what this one stored.

It is the answer's JSON, of which every other format is made. An answer that was asked for as Parquet may be too large
for that. It is then packed, and its JSON lacks the tables.
"""

import orjson

from estimator.notices import Notice
from service.analysis import Analysis, AnalysisKind, Answer
from service.capacity.answer_size import BINARY_BYTES_PER_NUMBER, TEXT_BYTES_PER_NUMBER, require_size
from service.jobs.records import Documents
from service.packing import packed, plain, unpacked
from service.settings import MEGABYTE


def result_documents(answer: Answer, asked: Analysis) -> Documents:
    spectrum = {"spectrum": orjson.dumps(answer.spectrum)}
    if asked.options.format != "parquet":
        whole = answer.render("json").body
        require_size(len(whole), asked.most_answer_mb)
        return {"result": whole, **spectrum}
    structure, numbers = packed(answer.fields)
    as_json = len(structure) + len(numbers) // BINARY_BYTES_PER_NUMBER * TEXT_BYTES_PER_NUMBER
    if as_json <= asked.most_answer_mb * MEGABYTE:
        return {"result": answer.render("json").body, **spectrum}
    return {"result": _without_tables(answer, asked), "structure": structure, "numbers": numbers, **spectrum}


def stored_answer(kind: AnalysisKind, result: Documents) -> Answer:
    fields = unpacked(result["structure"], result["numbers"]) if "numbers" in result else orjson.loads(result["result"])
    return Answer(kind, fields, orjson.loads(result.get("spectrum", b"null")))


def _without_tables(answer: Answer, asked: Analysis) -> bytes:
    """`latest` keeps its own, so that a daily job can go on from it."""
    tables = asked.options.include
    fields = plain({name: value for name, value in answer.fields.items() if name not in tables})
    for window in fields.get("windows", ()):
        window.update({name: None for name in tables if name in window})
    message = (
        f"This JSON lacks {', '.join(tables)}, which are too large for it. Fetch each with format=parquet and part."
    )
    fields["warnings"].append(Notice("tables_left_out", message))
    return orjson.dumps(fields, option=orjson.OPT_SERIALIZE_NUMPY)
