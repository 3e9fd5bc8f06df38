"""Reading what users type and save, and telling them what is wrong with it."""
