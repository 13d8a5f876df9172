"""From the results of evaluations to tables and a page."""
