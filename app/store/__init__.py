"""The database: its tables, and the queries on each. Every query takes the connection of a transaction."""
