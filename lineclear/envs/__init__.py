"""All knowledge of Flatland: scenarios, files, actions and the RL environments."""
