"""The history of the tables, which `Database.migrate` applies."""
