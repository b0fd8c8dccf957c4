"""Members that share their weather, each against the others: the inverters of a plant, or the systems of a region."""
