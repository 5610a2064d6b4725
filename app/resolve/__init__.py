"""From wire documents to the library's values, and what a calculation may ask of the service."""
