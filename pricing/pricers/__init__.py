"""Each portfolio product, priced through the interfaces of any model."""
