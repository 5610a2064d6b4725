"""One module a family of models, each with its parameters and what it reports in an answer."""
