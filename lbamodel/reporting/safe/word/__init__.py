"""The chapter as a Word document: its template, and how that is filled."""
