"""Each module here has a tuple named REPORTS, which is all that it takes to add a report."""
