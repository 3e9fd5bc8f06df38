"""The oracle on Flatland's cells: reductions, search and SAT, and the layers that use them."""
