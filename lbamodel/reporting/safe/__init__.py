"""The SAFE chapter: a Word template filled from a fit and its studies, and the same tables in Excel."""
