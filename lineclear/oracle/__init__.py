"""Live or dead: on Flatland's cells in `grid`, and on routes and train lengths in `routes`."""
