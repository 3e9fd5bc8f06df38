"""What a train sees: the two versions of the default observation, or a Flatland builder's."""
