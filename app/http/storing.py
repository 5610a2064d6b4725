"""Storing a document, and giving it back as it was sent."""

from typing import Any

from fastapi import Response
from sqlalchemy import Connection, Table

from app.http.posts import Post
from app.jobs.service import Service
from app.store import documents, queries
from app.store.receipts import Reply
from schemas.base import Schema


def store(post: Post[Any], identifier: str, table: Table, receipt: type[Schema], **extra: Any) -> Reply:
    def write(connection: Connection) -> Reply:
        status = 201 if documents.add(connection, identifier, post.body) else 200
        row = queries.fetch(connection, table, identifier, receipt.model_fields.keys() - extra.keys())
        return Reply(receipt(**row._asdict(), **extra).model_dump_json(), status, f"/v1/{table.name}/{identifier}")

    return post.commit(write)


def as_sent(service: Service, table: Table, identifier: str) -> Response:
    with service.database.read() as connection:
        document = queries.fetch(connection, table, identifier, ["document"]).document
    members = filter(None, [f'"id":"{identifier}"', document[1:-1]])
    return Response("{" + ",".join(members) + "}", media_type="application/json")
