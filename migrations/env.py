"""Runs the migrations inside the caller's transaction, which holds the lock against other servers."""

from alembic import context

context.configure(connection=context.config.attributes["connection"], transactional_ddl=True)
context.run_migrations()
