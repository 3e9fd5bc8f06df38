"""A timing result in words, in pictures and as a folder of files."""
