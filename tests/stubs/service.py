"""The `tranchery` command with one more model: a schema beside the others, and a family in the list."""

from pathlib import Path

import schemas.models

if __name__ == "__main__":
    schemas.models.__path__.append(str(Path(__file__).parent / "schemas"))

    from schemas.models.catastrophe import Catastrophe as Document

    from app.cli import main
    from app.families import registry
    from app.families.family import ModelFamily
    from tests.stubs.library import Catastrophe

    example = {"model": {"type": "catastrophe"}}
    registry.FAMILIES += (ModelFamily(Document, lambda spec, deal: Catastrophe(spec.severity), lambda: example),)
    main()
