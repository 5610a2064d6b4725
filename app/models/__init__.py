"""From a model's schema to the model itself: one module a family, each declaring a `ModelFamily`."""
