"""Finding plans by SAT, until one keeps every bound or none is left."""
