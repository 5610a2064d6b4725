"""One module a family of models: how each is built, calibrated, diagnosed and costed, with an example."""
