"""Stations and scenarios as people save them: railML, the text format, and usage files."""
