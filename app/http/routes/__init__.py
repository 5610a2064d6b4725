"""One module a resource, each with a `router`. A route function's name is its operation id."""
