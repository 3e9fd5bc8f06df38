"""Live or dead: reductions, search and SAT on grids, and the route-based model in `routes`."""
