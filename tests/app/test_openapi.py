"""The OpenAPI document is the reference, and what clients are generated from."""

import pytest

from app.families.registry import families


@pytest.fixture(scope="module")
def document(client):
    return client.get("/openapi.json").json()


def operations(document):
    return [(path, method, each) for path, methods in document["paths"].items() for method, each in methods.items()]


def json_body(operation):
    return operation.get("requestBody", {}).get("content", {}).get("application/json")


def test_every_field_is_described(document):
    bare = [
        f"{name}.{field}"
        for name, schema in document["components"]["schemas"].items()
        for field, details in schema.get("properties", {}).items()
        if "description" not in details and not (field == "type" and "const" in details)
    ]
    assert bare == []


def test_schemas_have_plain_names(document):
    assert [name for name in document["components"]["schemas"] if "__" in name] == []  # two classes of one name


def test_every_operation_has_its_own_id_and_its_errors(document):
    identifiers = [operation["operationId"] for _, _, operation in operations(document)]
    assert len(set(identifiers)) == len(identifiers)
    assert all("422" in operation["responses"] for path, _, operation in operations(document) if path.startswith("/v1"))


def test_every_json_post_has_examples_and_so_has_every_model(document):
    bodies = {path: body for path, _, operation in operations(document) if (body := json_body(operation))}
    assert [path for path, body in bodies.items() if not body.get("examples")] == []
    priced = bodies["/v1/tranches/price"]["examples"].values()
    assert {example["value"]["model"]["type"] for example in priced} == set(families())
