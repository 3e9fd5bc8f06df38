"""Track, states, plans and the plan validator: plain data, with no knowledge of Flatland."""
