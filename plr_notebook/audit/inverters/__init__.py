"""The inverters of a plant against each other, which cancels the weather and the sensors."""
