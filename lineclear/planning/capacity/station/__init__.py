"""Track, its signals and detectors, and the routes and sections that follow from them."""
