"""From expected losses to the legs of a contract, under every convention."""
